"""Writes a campaign's report: one HTML file, with its figures and tables also in a folder."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

from daq_app.analysis.wave_records import Shift
from daq_app.config.drafts import replace_file
from daq_app.errors import InputError
from daq_app.results.flow.table import flow_table
from daq_app.results.options import Options
from daq_app.results.report.content import Caution, Report, Section
from daq_app.results.report.folder import FOLDER, save_files
from daq_app.results.study import study_campaign
from daq_app.storage.files import in_words

__all__ = ["write_report"]

PAGE = "report.html"
_STEPS, _OF_RUNS = 1000, 600


def write_report(
    directory: str | os.PathLike[str],
    progress: Callable[[int, int], None] | None = None,
    *,
    others: Iterable[str | os.PathLike[str]] = (),
    options: Options | None = None,
    scale: float | None = None,
    shift: Shift = "phase",
    warn: Callable[[str], None] | None = None,
    cores: int | None = None,
) -> Path:
    """Reduce the campaign in `directory`, and write report.html there. Any thread may call it.

    The campaigns in `others` are drawn in the same figures; of the `options`, only the window
    holds for them. `scale` adds the values at so many times the size. `progress` is given how
    many steps are done, and how many there are. `warn` is told of each file that could not be
    read or written.
    """
    # matplotlib takes a second to import.
    from daq_app.results.report.page import render
    from daq_app.results.report.sections import SECTIONS, summary

    if scale is not None and not (math.isfinite(scale) and 0 < scale <= 1e4):
        raise InputError(f"a scale of {scale:g} is not possible; for a 1:30 model give 30")
    given = [directory, *([others] if isinstance(others, str | os.PathLike) else others)]
    folders: dict[Path, Path] = {}
    for folder in map(Path, given):
        if not folder.is_dir():
            raise InputError(f"{folder} is not a folder. Give the campaign's folder.")
        folders.setdefault(folder.resolve(), folder)
    tell = progress or (lambda done, total: None)

    def studying(index: int, done: int, total: int) -> None:
        tell(int(_OF_RUNS * (index + done / max(total, 1)) / len(folders)), _STEPS)

    options, studies, flows = options or Options(), [], []
    for index, folder in enumerate(folders.values()):
        # The other options describe one facility.
        own = Options(window=options.window) if index else options
        told = partial(studying, index)
        study = study_campaign(folder, told, options=own, shift=shift, cores=cores)
        flows.append(flow_table(folder, study.reduction.results, cores))
        studies.append(replace(study, warnings=study.warnings + flows[-1].warnings))
    report = Report(studies, flows, options, shift, scale)
    warnings = [warning for study in studies for warning in study.warnings]
    sections = []
    for index, make in enumerate(SECTIONS, 1):
        try:
            section = make(report)
        except Exception as error:
            # Odd data in one section must not cost the campaign all the others.
            title = make.__module__.rpartition(".")[2].replace("_", " ").capitalize()
            warnings.append(f"The report's section {title!r} could not be made: {error!r}")
            section = Section(title, [Caution(warnings[-1])])
        sections += [section] if section and section.blocks else []
        tell(_OF_RUNS + (_STEPS - _OF_RUNS) * index // (len(SECTIONS) + 1), _STEPS)

    path = Path(directory) / PAGE
    try:
        replace_file(path, render(summary.cover(report), sections).encode(errors="replace"))
    except OSError as error:
        raise InputError(f"Cannot write {path}: {in_words(error)}.") from None
    warnings += save_files(path.with_name(FOLDER), (b for s in sections for b in s.blocks))
    if warn:
        for warning in warnings:
            warn(warning)
    tell(_STEPS, _STEPS)
    return path
