"""A campaign in depth: its results with their spectra, wave fits and peaks."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import get_args

from daq_app.analysis.wave_records import Shift
from daq_app.config.spelling import suggest
from daq_app.errors import InputError
from daq_app.importers.pairing import attach_inbox
from daq_app.results.cache import do_changed
from daq_app.results.campaign import Options, Reduction, reduce_campaign
from daq_app.results.details import vibration
from daq_app.results.details.entry import Entry, grouped
from daq_app.results.details.job import DetailsJob
from daq_app.results.details.records import Detail, Details
from daq_app.results.details.row import Row
from daq_app.results.details.sweeps import Peak, sweeps
from daq_app.results.details.vibration import Resonance, StructuralPeak
from daq_app.results.details.wave_results import WaveResult, wave_result

__all__ = ["Peak", "Resonance", "StructuralPeak", "Study", "WaveResult", "study_campaign"]


@dataclass(frozen=True)
class Study:
    """Its tables hold only runs that went to their end and are not marked bad.

    Each is a list that `pandas.DataFrame` takes.
    """

    directory: Path
    reduction: Reduction
    warnings: list[str]
    """The reduction's, and one for each file that could not be read."""
    entries: list[Entry]
    """For the report's sections. Their form may change from release to release."""

    @cached_property
    def peaks(self) -> list[Peak]:
        return [peak for sweep in sweeps(self.entries) if (peak := sweep.peak())]

    @cached_property
    def waves(self) -> list[WaveResult]:
        return [wave for entry in self.entries if entry.usable and (wave := wave_result(entry))]

    @cached_property
    def structural_peaks(self) -> list[StructuralPeak]:
        groups = vibration.comparable(self.entries)
        return [peak for runs in groups for peak in vibration.structural_peaks(runs)]

    @cached_property
    def resonances(self) -> list[Resonance]:
        return [
            resonance
            for runs in vibration.comparable(self.entries)
            for resonance in vibration.resonances(runs, vibration.structural_peaks(runs))
        ]


def study_campaign(
    directory: str | os.PathLike[str],
    progress: Callable[[int, int], None] | None = None,
    *,
    options: Options | None = None,
    shift: Shift = "phase",
    cores: int | None = None,
) -> Study:
    """Reduce a campaign as `reduce_campaign` does, and take each run's spectra and waves.

    `shift` is the wave speed that carries a gauge's record to the rotor plane. `progress` counts
    each file twice.
    """
    if shift not in get_args(Shift):
        raise InputError(f"unknown wave speed {shift!r}{suggest(shift, get_args(Shift))}")
    directory, options, files = Path(directory), options or Options(), 0

    def reducing(done: int, total: int) -> None:
        nonlocal files
        files = total
        if progress:
            progress(done, 2 * files)

    def detailing(done: int, total: int) -> None:
        if progress:
            progress(2 * files - total + done, 2 * files)

    # First, because an LDV's file may give the inflow.
    unattached = attach_inbox(directory)
    reduction = reduce_campaign(directory, reducing, options=options, cores=cores)
    by_file = grouped(reduction.results, lambda result: result.path)
    jobs, details = [], {}
    for path, results in by_file.items():
        own = [Row.of(result) for result in results]
        try:
            jobs.append(
                DetailsJob.on(path, rows=own, shift=shift, calibrations=options.calibrations)
            )
        except InputError as error:
            details[path] = Details(error=str(error))
    details |= do_changed(directory, jobs, Details, detailing, cores)
    rows = {path: iter(file.rows) for path, file in details.items()}
    entries = [
        Entry(result, next(rows[result.path], Detail()), details[result.path])
        for result in reduction.results
    ]
    failed = [file.error for file in details.values() if file.error]
    warnings = [*reduction.unreadable.values(), *failed, *unattached, *reduction.warnings]
    return Study(directory, reduction, warnings, entries)
