"""Records one run: to a journal while it lasts, to a run file when it ends."""

from __future__ import annotations

import math
import threading
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import get_args

import numpy as np

from daq_app.errors import InputError, RunStopped
from daq_app.storage.convert import convert
from daq_app.storage.files import JOURNAL, PATIENCE, Busy, in_words, locked
from daq_app.storage.header import RunHeader, Status
from daq_app.storage.journal import Hopeless, Kind, encode_block, encode_json
from daq_app.storage.spool import Spool
from daq_app.storage.text import join_reasons
from drivers.base import Block, Mark


class Recorder:
    """`append`, `mark` and `stopping` may be called from any thread, and wait 2 ms at most.

    Once `finish` has been called they do nothing.
    """

    def __init__(self, run_path: Path, header: RunHeader) -> None:
        _check(header)
        self._run_path = run_path
        self._streams = {
            stream.name: (index, stream.columns, stream.polled)
            for index, stream in enumerate(header.streams)
        }
        self._next = dict.fromkeys(self._streams, 0)
        self._reason = ""
        self._noting = threading.Lock()
        self._finishing = threading.Lock()
        self._ending: tuple[Status, str] | None = None
        self._saved: Path | None = None
        journal = run_path.with_suffix(JOURNAL)
        with ExitStack() as stack:
            try:
                journal.parent.mkdir(parents=True, exist_ok=True)
                stack.enter_context(locked(journal, PATIENCE))
                self._spool = Spool(journal, header)
            except Busy:
                raise InputError(f"{journal} is being recorded. Choose another folder.") from None
            except OSError as error:
                raise InputError(
                    f"Cannot record to {journal}: {in_words(error)}. "
                    "Choose a folder that can be written and has room."
                ) from None
            self._lock = stack.pop_all()

    @property
    def rows(self) -> Mapping[str, int]:
        """Rows that have been written, by stream."""
        return self._spool.rows

    @property
    def error(self) -> str:
        """The first disk failure, in words, or ""."""
        return self._spool.error

    def append(self, block: Block) -> None:
        """Record `block` as it is now. One that breaks its stream's terms is a ValueError."""
        if block.stream not in self._streams:
            raise ValueError(f"the run has no stream {block.stream!r}")
        index, columns, polled = self._streams[block.stream]
        rows = len(block.data)
        if not rows:
            return
        if block.data.shape != (rows, columns):
            raise ValueError(f"{block.stream}: shape {block.data.shape} for {columns} columns")
        if polled:
            times = block.times
            if times is None or np.shape(times) != (rows,) or not np.isfinite(times).all():
                raise ValueError(f"{block.stream}: a polled block needs a time for each row")
        elif block.first < self._next[block.stream]:
            raise ValueError(f"{block.stream}: sample {block.first} came again or out of turn")
        self._next[block.stream] = block.first + rows
        self._spool.put(Kind.BLOCK, encode_block(index, block, polled), block.stream, rows)

    def mark(self, mark: Mark) -> None:
        fields = {
            "name": mark.name,
            "detail": mark.detail,
            "time": float(mark.time),
            "on_sample_clock": bool(mark.on_sample_clock),
        }
        if mark.line:
            fields |= {"line": mark.line, "error": float(mark.error)}
        self._spool.put(Kind.MARK, [encode_json(fields)])

    def stopping(self, reason: str) -> None:
        """Note why the run is ending, in case it never comes to `finish`."""
        with self._noting:
            self._reason = join_reasons(self._reason, reason)
            self._spool.note({"reason": self._reason})

    def finish(self, status: Status, reason: str) -> Path:
        """End the journal and build the run file. A run with a disk failure is `aborted`.

        The path is the one asked for, unless a file has taken it meanwhile.
        """
        if status not in get_args(Status):
            raise ValueError(f"a run cannot have the status {status!r}")
        journal = self._spool.path
        with self._finishing, self._lock:
            if self._saved is None:
                try:
                    self._saved = self._save(status, reason)
                except Hopeless as error:
                    raise RunStopped(f"{journal} was damaged as it was written: {error}.") from None
                except (OSError, Busy) as error:
                    if isinstance(error, FileNotFoundError):
                        raise RunStopped(
                            f"The run file could not be made: {journal} is gone. If its folder "
                            "was moved or unplugged, run `towdaq recover` where it is now."
                        ) from None
                    cause = in_words(error) if isinstance(error, OSError) else "it is in use"
                    raise RunStopped(
                        f"The run file could not be made: {cause}. The journal {journal} is kept; "
                        f'mend that, and `towdaq recover "{journal.parent}"` will finish it.'
                    ) from None
            return self._saved

    def _save(self, status: Status, reason: str) -> Path:
        if self._ending:
            # An earlier attempt failed, and let go of the lock.
            self._lock.enter_context(locked(self._spool.path, PATIENCE))
        else:
            self._spool.drain()
            status = "aborted" if self.error else status
            reason = join_reasons(reason or self._reason, self.error)
            self._spool.close({"status": status, "reason": reason})
            self._ending = status, reason
        return convert(self._spool.path, self._run_path, self._ending)


def _check(header: RunHeader) -> None:
    """Refuse now what could not be made into a run file afterwards."""
    _check_names("stream", [stream.name for stream in header.streams])
    _check_names("meta entry", list(header.meta))
    for stream in header.streams:
        where = f"Device {stream.device}"
        columns = [channel.name for channel in stream.channels]
        made = [*(mix.name for mix in stream.mixes), *(rate.name for rate in stream.rates)]
        _check_names("channel", ["time", *columns, *made])
        widths = {channel.width for channel in stream.channels} - {1}
        if len(widths) > 1 or min(widths, default=1) < 1:
            raise InputError(f"{where}: its channels differ in their cells. Mend its driver.")
        single = [channel.name for channel in stream.channels if channel.width == 1]
        for mix in stream.mixes:
            if missing := [name for name in mix.gains if name not in single]:
                raise InputError(
                    f"{where}: {mix.name!r} cannot be made from {missing[0]!r}. Check the rig."
                )
            single.append(mix.name)
        if stream.timing not in ("sample-clock", "polled", "counted"):
            raise InputError(f"{where}: the timing {stream.timing!r} is unknown. Mend its driver.")
        if not (0 < stream.rate < math.inf and math.isfinite(stream.delay + stream.lead)):
            raise InputError(
                f"{where}: a rate of {stream.rate} Hz with a delay of {stream.delay} s cannot be "
                "recorded. Check its rate in the rig."
            )
        for rate in stream.rates:
            if rate.source not in single or not 0 <= rate.window < math.inf:
                raise InputError(
                    f"{where}: {rate.name!r} cannot be made from {rate.source!r} over "
                    f"{rate.window} s. Check the rig."
                )


def _check_names(kind: str, names: list[str]) -> None:
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"The {kind} name {name!r} is taken. Rename it in the rig.")
        if name in ("", ".") or "/" in name or not name.isprintable():
            raise InputError(f"A {kind} cannot be named {name!r}. Rename it in the rig.")
