"""Writes a file that a user named, without losing one of the user's own."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from daq_app.config.drafts import replacing
from daq_app.errors import InputError
from daq_app.storage.files import in_words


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
        with replacing(path) as file:
            yield file
    except OSError as error:
        held = isinstance(error, PermissionError)
        mend = "Close it if it is open in another program" if held else "Mend that"
        raise InputError(
            f"Cannot write {path}: {in_words(error)}. {mend}, or choose another place."
        ) from None
