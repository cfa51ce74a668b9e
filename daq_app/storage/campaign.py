"""A campaign is a folder: its progress is read from the run files in it."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from daq_app.config.row import PlanRow, stored_row
from daq_app.errors import InputError
from daq_app.storage import files
from daq_app.storage.hdf import attributes_of, plain, reading

_OF_A_RUN = (files.RUN, files.JOURNAL, files.PARTIAL, files.DAMAGED)
_NUMBERED = re.compile(r"run_([0-9]+)(_[0-9]+)*")
_LONGEST_NAME = 40  # Windows allows a whole path 260 characters.


@dataclass(frozen=True)
class RunInfo:
    """What a run file says of itself."""

    path: Path
    status: str
    reason: str
    started_utc: str
    simulated: bool
    row: PlanRow | None
    attributes: Mapping[str, Any]


class Campaign:
    """Reading needs no `hold`, and the folder need not exist."""

    def __init__(self, directory: Path | str) -> None:
        self.directory = Path(directory)
        self._known: dict[str, tuple[tuple[int, int], RunInfo]] = {}

    @contextmanager
    def hold(self) -> Iterator[None]:
        """Create the folder and keep other programs from recording in it."""
        with ExitStack() as stack:
            try:
                self.directory.mkdir(parents=True, exist_ok=True)
                stack.enter_context(files.locked(self.directory / "campaign", files.PATIENCE))
            except files.Busy:
                raise InputError(
                    f"Another program is using the campaign folder {self.directory}. "
                    "Close it, or choose another folder."
                ) from None
            except OSError as error:
                raise InputError(
                    f"Cannot write to the campaign folder {self.directory}: "
                    f"{files.in_words(error)}. Choose another folder."
                ) from None
            yield

    def new_path(self, run: int | str) -> Path:
        """A name that no run file or journal has, on a disk that ignores letter case too."""
        name = f"{run:03d}" if isinstance(run, int) else run
        name = re.sub(r"[^\w-]+", "_", name)[:_LONGEST_NAME].strip("_") or "unnamed"
        taken = {stem.casefold() for stem in self._stems()}
        paths = files.numbered(self.directory / f"run_{name}{files.RUN}")
        return next(path for path in paths if path.stem.casefold() not in taken)

    def runs(self) -> list[RunInfo]:
        """The readable runs, in the order in which they started."""
        return self._scan()[0]

    def unreadable(self) -> dict[Path, str]:
        """The other .h5 files, each with what is wrong."""
        return self._scan()[1]

    def next_run(self) -> int:
        """One past the highest run number, counting journals and broken files. The first is 1."""
        runs = self.runs()
        names = [run.row.run if run.row else run.attributes.get("run") for run in runs]
        numbers = [name for name in names if isinstance(name, int)]
        unread = self._stems() - {run.path.stem for run in runs}
        numbers += [int(match[1]) for stem in unread if (match := _NUMBERED.fullmatch(stem))]
        return max(numbers, default=0) + 1

    def _stems(self) -> set[str]:
        names = [entry.name for entry in files.listing(self.directory)]
        return {name.rpartition(".")[0] for name in names if name.lower().endswith(_OF_A_RUN)}

    def _scan(self) -> tuple[list[RunInfo], dict[Path, str]]:
        known, unreadable = {}, {}
        for entry in files.listing(self.directory):
            if not entry.name.lower().endswith(files.RUN):
                continue
            try:
                stat = entry.stat()
                state = stat.st_mtime_ns, stat.st_size
                cached = self._known.get(entry.name)
                fresh = cached if cached and cached[0] == state else None
                known[entry.name] = fresh or (state, _read(Path(entry)))
            except InputError as error:
                unreadable[Path(entry)] = str(error)
            except OSError as error:
                unreadable[Path(entry)] = f"Cannot open {entry.path}: {files.in_words(error)}."
        self._known = known
        # Simulated runs can start within one second; then the earlier file is the earlier run.
        order = sorted(known, key=lambda name: (_start(known[name][1]), known[name][0][0], name))
        return [known[name][1] for name in order], unreadable


def _read(path: Path) -> RunInfo:
    with reading(path) as file:
        attributes = attributes_of(file)
        row = json.loads(plain(file["meta/plan_row"][()])) if "meta/plan_row" in file else None
    return RunInfo(
        path,
        str(attributes["status"]),
        str(attributes.get("reason", "")),
        str(attributes.get("started_utc", "")),
        bool(attributes.get("simulated", False)),
        _plan_row(row),
        attributes,
    )


def _plan_row(fields: object) -> PlanRow | None:
    try:
        return stored_row(fields) if isinstance(fields, dict) else None
    except ValueError:
        return None


def _start(run: RunInfo) -> datetime:
    try:
        started = datetime.fromisoformat(run.started_utc)
    except ValueError:
        started = datetime.min
    return started if started.tzinfo else started.replace(tzinfo=UTC)
