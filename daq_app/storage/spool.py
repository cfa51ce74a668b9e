"""Takes records from any thread to the journal's file, so that a slow disk holds up no caller."""

from __future__ import annotations

import os
import secrets
import threading
import time
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from daq_app.storage.files import in_words, sync_folder
from daq_app.storage.header import RunHeader
from daq_app.storage.journal import HEAD_SIZE, Kind, Part, encode_json, put_record, record_size
from daq_app.storage.text import join_reasons

MAX_BACKLOG = 400_000_000
"""Bytes: half a minute of 32 channels at 50 kHz."""
SYNC_PERIOD = 0.1
_WRITE_PERIOD = 0.02
# Records are gathered in pages, because each write may cost a wait for the GIL. Pages are used
# again, because new memory costs more than the copy and the checksum together.
_PAGE = 4 << 20
_MOST_FREE_PAGES = 8
# After this many bytes a caller lets go of the GIL. Else the writer waits 5 ms for it after each
# write, falls behind a busy caller, and needs new pages.
_TURN = 1 << 20
# A caller that is more than this many pages ahead gives the writer so many seconds to free one.
_AHEAD, _BREATH = 2, 0.002
# A larger write makes Linux cache it in huge pages, which can be slow to come by.
_LARGEST_WRITE = 1 << 20
# The spare note keeps the two headers in different sectors, and is room that a full disk
# cannot take.
_SPARE = 4096


@dataclass
class _Page:
    room: memoryview
    rows: dict[str, int]
    """Rows in the journal up to `filled`."""
    filled: int = 0
    written: int = 0


def _new_room(size: int) -> memoryview:
    return memoryview(bytearray(max(size, _PAGE)))


class Spool:
    """An open journal, with a thread that writes it and one that syncs it.

    A failure latches `error`, but writing is tried again until `close`, so a disk that comes back
    loses nothing.
    """

    def __init__(self, path: Path, header: RunHeader) -> None:
        self.path = path
        self.error = ""
        rows = {stream.name: 0 for stream in header.streams}
        self.rows: Mapping[str, int] = rows.copy()
        self._id = secrets.randbits(64)
        self._guard = threading.Condition(threading.Lock())
        self._pages = deque([_Page(_new_room(_PAGE), rows)])
        self._free: list[memoryview] = []
        self._number = 0
        self._accepting = True
        self._taken = self._written = self._synced = 0
        self._write_now = threading.Event()
        self._drained = threading.Event()
        self._last_note: dict[str, str] = {}
        self._spare_note: dict[str, str] = {}

        copy = encode_json(header.model_dump())
        self._spare_at = HEAD_SIZE + len(copy)
        self.put(Kind.HEADER, [copy])
        self.put(Kind.NOTE, [b"{}".ljust(_SPARE)])
        self.put(Kind.HEADER, [copy])
        self._file = path.open("xb", buffering=0)
        try:
            self._write()
            self._sync()
        except OSError:
            self._file.close()
            path.unlink()
            raise
        sync_folder(path.parent)
        # Two, so that a slow sync keeps no samples in this program, where a kill would lose them.
        self._threads = [
            threading.Thread(target=self._keep_writing, name="journal-write", daemon=True),
            threading.Thread(target=self._keep_syncing, name="journal-sync", daemon=True),
        ]
        for thread in self._threads:
            thread.start()

    def put(self, kind: Kind, parts: Sequence[Part], stream: str = "", rows: int = 0) -> None:
        with self._guard:
            turn, pages = self._taken // _TURN, len(self._pages)
            if self._accepting:
                self._put(kind, parts, stream, rows)
            if len(self._pages) > max(pages, _AHEAD):
                self._guard.wait(_BREATH)
        if self._taken // _TURN > turn:
            time.sleep(0)

    def note(self, note: dict[str, str]) -> None:
        """Write `note` without delay."""
        self._last_note = note
        self.put(Kind.NOTE, [encode_json(note)])
        self._write_now.set()

    def drain(self) -> None:
        """Take no more records, and wait until the rest are on the disk or have failed."""
        with self._guard:
            self._accepting = False
        self._write_now.set()
        self._drained.set()
        for thread in self._threads:
            thread.join()
        self._settle()

    def close(self, note: dict[str, str]) -> None:
        """After `drain`: end the journal with `note`."""
        self._last_note = note
        self._put(Kind.NOTE, [encode_json(note)])
        self._settle()
        self._pages.clear()
        self._free.clear()
        with suppress(OSError):
            self._file.close()

    def _put(self, kind: Kind, parts: Sequence[Part], stream: str = "", rows: int = 0) -> None:
        size = record_size(parts)
        if rows and self._taken + size - self._written > MAX_BACKLOG:
            self._fail(f"the disk is more than {MAX_BACKLOG / 1e6:.0f} MB behind")
            return
        page = self._pages[-1]
        if page.filled + size > len(page.room):
            room = self._free.pop() if self._free and size <= _PAGE else _new_room(size)
            page = _Page(room, page.rows.copy())
            self._pages.append(page)
            self._write_now.set()
        put_record(page.room[page.filled : page.filled + size], kind, self._id, self._number, parts)
        page.filled += size
        self._taken += size
        self._number += 1
        if rows:
            page.rows[stream] += rows

    def _keep_writing(self) -> None:
        while self._accepting:
            self._write_now.wait(_WRITE_PERIOD)
            self._write_now.clear()
            self._try_to_write()

    def _keep_syncing(self) -> None:
        due = time.perf_counter() + SYNC_PERIOD
        while not self._drained.wait(max(0.0, due - time.perf_counter())):
            due = time.perf_counter() + SYNC_PERIOD
            with self._reporting():
                self._sync()

    def _settle(self) -> None:
        self._try_to_write()
        with self._reporting():
            self._sync()

    def _try_to_write(self) -> None:
        with self._reporting():
            self._write()
            return
        with self._reporting():
            self._write_spare()

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        """Whatever goes wrong, the engine must hear of it and the thread must live on."""
        try:
            yield
        except Exception as error:
            self._fail(in_words(error) if isinstance(error, OSError) else repr(error))

    def _fail(self, cause: str) -> None:
        self.error = self.error or f"Recording to {self.path} failed: {cause}"

    def _write(self) -> None:
        while True:
            with self._guard:
                page, full = self._pages[0], len(self._pages) > 1
                filled, rows = page.filled, page.rows.copy()
            while page.written < filled:
                done = self._file.write(page.room[page.written : filled][:_LARGEST_WRITE])
                page.written += done
                self._written += done
            self.rows = rows
            if not full:
                return
            with self._guard:
                self._pages.popleft()
                if len(page.room) == _PAGE and len(self._free) < _MOST_FREE_PAGES:
                    self._free.append(page.room)
                self._guard.notify()

    def _sync(self) -> None:
        if self._synced < (written := self._written):
            os.fsync(self._file.fileno())
            self._synced = written

    def _write_spare(self) -> None:
        """Say why the run ended although the journal cannot grow."""
        note = self._last_note
        note = note | {"reason": join_reasons(note.get("reason", ""), self.error)}
        if note == self._spare_note:
            return
        reason = note["reason"]
        while len(payload := encode_json(note | {"reason": reason})) > _SPARE:
            reason = reason[: len(reason) // 2]
        record = memoryview(bytearray(HEAD_SIZE + _SPARE))
        put_record(record, Kind.NOTE, self._id, 1, [payload.ljust(_SPARE)])
        try:
            self._file.seek(self._spare_at)
            self._file.write(record)
        finally:
            self._file.seek(self._written)
        os.fsync(self._file.fileno())
        self._spare_note = note
