"""Reduces the runs of a campaign folder to results.csv."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import asdict, dataclass, replace
from functools import cache
from importlib import metadata
from pathlib import Path

from daq_app.analysis.series import Span
from daq_app.errors import InputError
from daq_app.results.cache import do_changed
from daq_app.results.coefficients import result_of
from daq_app.results.flags import flag
from daq_app.results.measure import MeasureJob, Measurements
from daq_app.results.measurement import Measurement
from daq_app.results.options import Options
from daq_app.results.repeats import compare_repeats
from daq_app.results.result import COLUMNS, Flag, Result, as_row
from daq_app.results.review import Review, read_review
from daq_app.results.table import as_csv, is_run_table, save_run_table
from daq_app.results.tares import Tares
from daq_app.storage import files

__all__ = ["Options", "Reduction", "reduce_campaign"]

TABLE = "results.csv"


@dataclass(frozen=True)
class Reduction:
    """What a campaign comes to."""

    results: list[Result]
    """In the order in which the runs started."""
    unreadable: dict[Path, str]
    """The .h5 files that have no result, each with what is wrong."""
    table: Path | None
    """results.csv; None if there are no runs, or if it could not be written."""
    warnings: list[str]

    def of(self, path: str | os.PathLike[str]) -> list[Result]:
        """The results of one of the campaign's run files."""
        return [result for result in self.results if result.path.name == Path(path).name]


@dataclass(frozen=True)
class _Entry:
    job: MeasureJob
    bad: str
    flags: tuple[Flag, ...]


def reduce_campaign(
    directory: str | os.PathLike[str],
    progress: Callable[[int, int], None] | None = None,
    *,
    options: Options | None = None,
    cores: int | None = None,
) -> Reduction:
    """Reduce every run in `directory`, and write results.csv there. No run file is changed.

    Only new and changed runs are read. `progress` is given how many runs are done, and how many
    there are. Without `cores`, all are used when there is enough to do.
    """
    directory, options = Path(directory), options or Options()
    if not directory.is_dir():
        raise InputError(f"{directory} is not a folder. Give the campaign's folder.")
    unreadable: dict[Path, str] = {}
    warnings: list[str] = []
    entries = _list(directory, options, unreadable, warnings)
    jobs = [entry.job for entry in entries]
    outcomes = do_changed(directory, jobs, Measurements, progress, cores)
    unreadable |= {path: outcome.error for path, outcome in outcomes.items() if outcome.error}

    rows = [
        (entry, one.flagged(*entry.flags))
        for entry in entries
        for one in outcomes[entry.job.path].measurements
    ]
    rows.sort(key=lambda row: (row[1].facts.started_utc, row[0].job.modified_ns, row[0].job.path))
    setups: defaultdict[Hashable, list[Measurement]] = defaultdict(list)
    for _, one in rows:
        setups[one.setup].append(one)
    tares = {setup: Tares(measured) for setup, measured in setups.items()}
    rows = [(entry, tares[one.setup].zeroed(one)) for entry, one in rows]
    results = [
        replace(result_of(entry.job.path, one, tares[one.setup], options), bad=entry.bad)
        for entry, one in rows
    ]
    results = compare_repeats([one for _, one in rows], results)
    table = _write(directory / TABLE, results, options, warnings)
    return Reduction(results, unreadable, table, warnings)


def _list(
    directory: Path, options: Options, unreadable: dict[Path, str], warnings: list[str]
) -> list[_Entry]:
    entries = []
    for path in sorted(map(Path, files.listing(directory))):
        if not path.name.lower().endswith(files.RUN):
            continue
        try:
            review = read_review(path)
            flags = (flag("marked-bad", f"Marked bad: {review.bad}"),) if review.bad else ()
        except InputError as error:
            # It may have said that the run is bad.
            review, flags = Review(), (flag("review-unreadable", str(error)),)
            warnings.append(str(error))
        by_hand = Span(*review.window) if review.window else None
        try:
            job = MeasureJob.on(path, options=replace(options, blockage=None), by_hand=by_hand)
            entries.append(_Entry(job, review.bad, flags))
        except InputError as error:
            unreadable[path] = str(error)
    return entries


def _write(path: Path, results: list[Result], options: Options, warnings: list[str]) -> Path | None:
    if not (results or is_run_table(path)):
        return None
    chosen = [f"{key}={value}" for key, value in asdict(options).items() if value]
    rows = (as_row(result, " ".join([_software(), *chosen])) for result in results)
    return save_run_table(path, as_csv(COLUMNS, rows), warnings)


@cache
def _software() -> str:
    try:
        return f"towdaq {metadata.version('towdaq')}"
    except metadata.PackageNotFoundError:
        return "towdaq"
