"""Packs a campaign folder as one zip file that explains itself."""

from __future__ import annotations

import csv
import io
import os
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from daq_app.errors import InputError
from daq_app.results.archive import sums
from daq_app.results.archive.dictionary import dictionary_of
from daq_app.results.archive.readme import readme_of
from daq_app.results.archive.sums import verify_archive
from daq_app.results.campaign import TABLE, reduce_campaign
from daq_app.results.files import drafting
from daq_app.results.passing_on import without_folder
from daq_app.results.review import review_path
from daq_app.storage import files
from daq_app.storage.campaign import Campaign, RunInfo

__all__ = ["Archive", "archive_campaign", "verify_archive"]

_COMMENT = b"towdaq archive, format 1"
_REPORT = "report.html"


@dataclass(frozen=True)
class Archive:
    """What was packed."""

    files: list[str]
    """The names in the archive that have a checksum: all but the list's own."""
    warnings: list[str]
    """What was left out, unreadable or out of date. The archive's README has them too."""


def archive_campaign(
    directory: str | os.PathLike[str],
    to: str | os.PathLike[str],
    progress: Callable[[int, int], None] | None = None,
) -> Archive:
    """Pack the folder's files under `data/`, with a README, a dictionary and checksums.

    A campaign with no results.csv is reduced first. `progress` is given how many files are done,
    and how many there are. Only an earlier archive is ever replaced.
    """
    folder, target = Path(directory), Path(to)
    if target.suffix.lower() != ".zip":
        raise InputError(f"{target}: an archive's name must end in .zip.")
    campaign = Campaign(folder)
    if not folder.is_dir() or not (runs := campaign.runs()):
        raise InputError(f"{folder} is not a folder with runs in it. Give the campaign's folder.")
    warnings = [] if (folder / TABLE).exists() else reduce_campaign(folder).warnings
    warnings += campaign.unreadable().values()
    columns, reduced = _results(folder / TABLE)
    warnings += _out_of_date(folder, runs, reduced)
    paths = list(_contents(folder, warnings))
    members = {f"data/{path.relative_to(folder).as_posix()}": path for path in paths}
    described = dictionary_of([run.path for run in runs], columns, warnings)
    remarks = [without_folder(warning, folder) for warning in warnings]
    texts = {
        "README.txt": readme_of(folder.resolve().name, runs, list(members), remarks),
        "dictionary.csv": described,
    }
    with drafting(target, sum(path.stat().st_size for path in paths), _is_archive) as file:
        totals = {name: sums.digest(io.BytesIO(text)) for name, text in texts.items()}
        # Samples are mostly noise, which the slower levels pack hardly better.
        with zipfile.ZipFile(
            file, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
        ) as packed:
            packed.comment = _COMMENT
            for done, (name, path) in enumerate(members.items(), 1):
                totals[name] = _digest(path)
                packed.write(path, name)
                if progress:
                    progress(done, len(members))
            for name, text in (texts | {sums.SUMS: sums.as_text(totals).encode()}).items():
                packed.writestr(name, text)
                packed.getinfo(name).external_attr = 0o100644 << 16  # Readable by all, unpacked.
        # This also finds a file that changed while it was packed.
        with zipfile.ZipFile(file) as packed:
            sums.check(target, packed.namelist(), packed.open)
    return Archive(list(totals), warnings)


def _digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return sums.digest(file)
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {files.in_words(error)}. Close it, or move it out of the folder."
        ) from None


def _is_archive(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - len(_COMMENT)))
        return file.read() == _COMMENT
    return False


def _contents(folder: Path, warnings: list[str]) -> Iterator[Path]:
    """Every file but the hidden ones, Office's locks, earlier archives and unfinished runs."""
    for path in sorted(map(Path, files.listing(folder))):
        suffix = path.suffix.lower()
        if path.name.startswith((".", "~$")) or path.name.lower() in ("thumbs.db", "desktop.ini"):
            continue
        if re.search(r"[\0-\x1f\\\ud800-\udfff]", path.name):
            raise InputError(f"{str(path)!r} has a name that a zip file cannot hold. Rename it.")
        if suffix in (files.JOURNAL, files.PARTIAL):
            warnings.append(f"{path} is left out: it is unfinished. `towdaq recover` finishes it.")
        elif path.is_dir() and not path.is_symlink():
            yield from _contents(path, warnings)
        elif not path.is_file():
            warnings.append(f"{path} is left out: it is neither a file nor a plain folder.")
        elif not (suffix == ".zip" and (not path.stat().st_size or _is_archive(path))):
            yield path


def _results(path: Path) -> tuple[list[str], set[str]]:
    """The columns of results.csv, and the run files that it has rows for."""
    try:
        with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            rows = csv.DictReader(file)
            return list(rows.fieldnames or ()), {row.get("file") or "" for row in rows}
    except (OSError, csv.Error):
        return [], set()


def _out_of_date(folder: Path, runs: list[RunInfo], reduced: set[str]) -> Iterator[str]:
    def changed(path: Path) -> float:
        return path.stat().st_mtime if path.exists() else 0.0

    table, report = folder / TABLE, folder / _REPORT
    reviewed = max(changed(review_path(run.path)) for run in runs)
    names = {name.removeprefix("'") for name in reduced}
    present = {run.path.name for run in runs}
    if lacking := sorted(present - names):
        yield f"{table} has no row for {', '.join(lacking)}. `towdaq reduce` adds it, or says why."
    elif gone := sorted(names - present):
        yield f"{table} has a row for {gone[0]}, which is not there. `towdaq reduce` renews it."
    elif reviewed > changed(table):
        yield f"{table} is older than a run's review. `towdaq reduce` renews it."
    if 0 < changed(report) < max(reviewed, *(changed(run.path) for run in runs)):
        yield f"{report} is older than a run or its review. `towdaq report` renews it."
