"""An archive's list of SHA-256 checksums, in the form that sha256sum reads."""

from __future__ import annotations

import hashlib
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import IO

from daq_app.errors import InputError
from daq_app.storage.files import in_words

SUMS = "SHA256SUMS"

_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, ValueError)
_LONGEST_LIST = 100_000_000
_MOST_NAMED = 10


def digest(file: IO[bytes]) -> str:
    total = hashlib.sha256()
    while piece := file.read(1 << 20):
        total.update(piece)
    return total.hexdigest()


def as_text(sums: Mapping[str, str]) -> str:
    return "".join(f"{total}  {name}\n" for name, total in sums.items())


def verify_archive(archive: str | os.PathLike[str]) -> int:
    """Check a .zip, or the folder that it was unpacked to, and return its count of files.

    A file that is changed, missing or not listed is an InputError that names it.
    """
    path = Path(archive)
    try:
        if path.is_dir():
            found = (each.relative_to(path) for each in path.rglob("*") if each.is_file())
            # File browsers and a later reduction leave hidden files.
            names = [each.as_posix() for each in found if "/." not in f"/{each.as_posix()}"]
            return check(path, names, lambda name: (path / name).open("rb"))
        with zipfile.ZipFile(path) as packed:
            names = [entry.filename for entry in packed.infolist() if not entry.is_dir()]
            return check(path, names, packed.open)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {in_words(error)}.") from None
    except _DAMAGE:
        raise InputError(f"{path} is not a whole zip file. Copy it again.") from None


def check(path: Path, names: Sequence[str], opened: Callable[[str], IO[bytes]]) -> int:
    """Only files that are among `names` are opened, whatever the list says."""
    if SUMS not in names:
        raise InputError(f"{path} has no {SUMS}, so it is not an archive that towdaq made.")
    with opened(SUMS) as file:
        lines = file.read(_LONGEST_LIST).decode("utf-8-sig", "replace").split("\n")
    sums, problems = {}, []
    for number, line in enumerate(lines, 1):
        if found := re.fullmatch(r"([0-9a-f]{64}) [ *](.+?)\r?", line):
            sums[found[2]] = found[1]
        elif line.strip():
            problems.append(f"line {number} of {SUMS} is not a checksum")
    present = set(names)
    if len(present) < len(names):
        problems.append("two files have one name")
    problems += [f"{name} is not listed" for name in sorted(present - {SUMS, *sums})]
    for name, total in sums.items():
        if name not in present:
            problems.append(f"{name} is missing")
            continue
        try:
            with opened(name) as file:
                if digest(file) != total:
                    problems.append(f"{name} has changed")
        except (*_DAMAGE, OSError):
            problems.append(f"{name} cannot be read")
    if problems or not sums:
        more = f"; and {len(problems) - _MOST_NAMED} more" if problems[_MOST_NAMED:] else ""
        said = "; ".join(problems[:_MOST_NAMED]) or f"{SUMS} is empty"
        raise InputError(f"{path} does not match its checksums: {said}{more}. Copy it again.")
    return len(sums)
