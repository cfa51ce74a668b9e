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
from daq_app.storage.journal import (
    HEAD_SIZE,
    Kind,
    Part,
    encode_json,
    needs_no_copy,
    put_record,
    record_size,
)
from daq_app.storage.text import join_reasons

MAX_BACKLOG = 400_000_000
"""Bytes: half a minute of 32 channels at 50 kHz."""
SYNC_PERIOD = 0.1
_WRITE_PERIOD = 0.05
# Records are gathered in pages, because each write may cost a wait for the GIL. Pages are used
# again, because new memory costs more than the copy and the checksum together. No write is larger
# than one, or Linux would cache it in huge pages, which can be slow to come by.
_PAGE = 1 << 20
_MOST_FREE_PAGES = 16
# A caller that is more than this many pages ahead gives the writer so many seconds to free one.
_AHEAD, _BREATH = 4, 0.002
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
    spent: bool = False
    """No later page has the rest of `room`, so it is free once written."""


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
        self._guard = threading.Lock()
        self._freed = threading.Condition(self._guard)
        self._pages = deque([_Page(_new_room(_PAGE), rows)])
        self._rooms = 1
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
            rooms = self._rooms
            if self._accepting:
                self._put(kind, parts, stream, rows)
            if self._rooms > rooms >= _AHEAD:
                self._freed.wait(_BREATH)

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
        tail: Part = b""
        if needs_no_copy(parts[-1]):
            *parts, tail = parts
        page = self._page_for(copied := size - len(tail))
        start, end = page.filled, page.filled + copied
        put_record(page.room[start:end], kind, self._id, self._number, parts, tail)
        page.filled = end
        self._taken += size
        self._number += 1
        if tail:
            whole = _Page(memoryview(tail), page.rows.copy(), len(tail))
            whole.rows[stream] += rows
            self._pages += whole, _Page(page.room, whole.rows.copy(), end, end)
            self._write_now.set()
        elif rows:
            page.rows[stream] += rows

    def _page_for(self, size: int) -> _Page:
        page = self._pages[-1]
        if page.filled + size > len(page.room):
            page.spent = True
            room = self._free.pop() if self._free and size <= _PAGE else _new_room(size)
            self._pages.append(page := _Page(room, page.rows.copy()))
            self._rooms += 1
            self._write_now.set()
        return page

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
                done = self._file.write(page.room[page.written : filled][:_PAGE])
                page.written += done
                self._written += done
            self.rows = rows
            if not full:
                return
            with self._guard:
                self._pages.popleft()
                if page.spent:
                    self._rooms -= 1
                    if len(page.room) == _PAGE and len(self._free) < _MOST_FREE_PAGES:
                        self._free.append(page.room)
                    self._freed.notify()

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
