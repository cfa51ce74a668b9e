"""Locks, names and renames in a campaign folder, alike on Windows and Linux."""

from __future__ import annotations

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from itertools import count
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from daq_app.errors import InputError

RUN = ".h5"
JOURNAL = ".journal"
PARTIAL = ".partial"
DAMAGED = ".damaged"
_LOCK = ".towdaq-lock"

PATIENCE = 0.5
"""Seconds to wait for a lock that `sweep_locks` may be holding for a moment."""


class Busy(Exception):
    """Another program, or another part of this one, holds the lock."""


def locked(path: Path, patience: float = 0.0) -> AbstractContextManager[None]:
    """Hold the OS lock that stands for `path`."""
    return holding(FileLock(path.with_name(f".{path.name}{_LOCK}"), thread_local=False), patience)


@contextmanager
def holding(lock: BaseFileLock, patience: float = 0.0) -> Iterator[None]:
    """The lock's file is there only while it is held."""
    try:
        lock.acquire(timeout=patience)
    except Timeout:
        raise Busy from None
    try:
        yield
    finally:
        # On Windows filelock removes the file itself. Elsewhere it must go while still held:
        # filelock then refuses a lock won on the removed file.
        if sys.platform != "win32":
            with suppress(OSError):
                Path(lock.lock_file).unlink()
        lock.release()


def sweep_locks(directory: Path) -> None:
    """Remove the lock files that dead programs left."""
    for path in directory.glob(f".?*{_LOCK}"):
        with suppress(Busy, OSError), locked(path.with_name(path.name[1 : -len(_LOCK)])):
            pass


def listing(directory: Path) -> list[os.DirEntry[str]]:
    """What is in a folder, which need not exist yet.

    The `._` files that a Mac leaves beside each file on a stick are left out.
    """
    try:
        with os.scandir(directory) as entries:
            return [entry for entry in entries if not entry.name.startswith("._")]
    except FileNotFoundError:
        return []
    except OSError as error:
        raise InputError(
            f"Cannot read the folder {directory}: {in_words(error)}. Choose another."
        ) from None


def numbered(path: Path) -> Iterator[Path]:
    """`run_003.h5`, `run_003_2.h5`, `run_003_3.h5` and so on."""
    yield path
    for number in count(2):
        yield path.with_stem(f"{path.stem}_{number}")


def rename_new(source: Path, target: Path) -> None:
    """Rename, lastingly. Raises FileExistsError rather than replace a file."""
    if sys.platform == "win32":
        # A virus scanner opens each new file for a moment, and an open file cannot be renamed.
        for _ in range(20):
            with suppress(PermissionError):
                source.rename(target)
                return
            time.sleep(0.1)
        source.rename(target)
    else:
        try:
            os.link(source, target)
        except OSError:
            if os.path.lexists(target):
                raise FileExistsError(errno.EEXIST, "File exists", str(target)) from None
            source.rename(target)  # FAT and some network shares have no links.
        else:
            source.unlink()
        sync_folder(target.parent)


def sync_folder(directory: Path) -> None:
    """Make new names outlast a power cut, where the system has a way to ask for that."""
    with suppress(OSError):
        descriptor = os.open(directory, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def in_words(error: OSError) -> str:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return "the disk is full"
    words = error.strerror or str(error) or type(error).__name__
    return words[0].lower() + words[1:]
