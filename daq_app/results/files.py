"""Writes a file whole or not at all."""

from __future__ import annotations

import os
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from daq_app.errors import InputError
from daq_app.storage.files import in_words


@contextmanager
def _replacing(path: Path, *, sync: bool = True) -> Iterator[BinaryIO]:
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("x+b") as file:
            yield file
            if sync:
                file.flush()
                os.fsync(file.fileno())
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()


def replace_file(path: Path, content: bytes, *, sync: bool = True) -> None:
    """A reader, or a crash, finds either the old file or the new one."""
    with _replacing(path, sync=sync) as file:
        file.write(content)


@contextmanager
def drafting(path: Path, size: float, is_ours: Callable[[Path], bool]) -> Iterator[BinaryIO]:
    """A draft of about `size` bytes, for a `path` that a user named. It replaces only its like."""
    try:
        if path.exists() and not (path.is_file() and (not path.stat().st_size or is_ours(path))):
            raise InputError(
                f"{path} is there already, and does not look like this command's own. "
                "Choose another name, or delete it."
            )
        path.parent.mkdir(parents=True, exist_ok=True)
        if size > (free := shutil.disk_usage(path.parent).free):
            raise InputError(
                f"{path} would take about {size / 1e6:,.0f} MB and the disk has "
                f"{free / 1e6:,.0f}. Make room, or choose another folder."
            )
        with _replacing(path) as file:
            yield file
    except OSError as error:
        held = isinstance(error, PermissionError)
        mend = "Close it if it is open in another program" if held else "Mend that"
        raise InputError(
            f"Cannot write {path}: {in_words(error)}. {mend}, or choose another place."
        ) from None
