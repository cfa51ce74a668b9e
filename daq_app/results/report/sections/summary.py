"""The cover, the main results, and what the reader must know before trusting them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import asdict
from datetime import UTC, datetime

from daq_app.results.details.entry import Entry, grouped
from daq_app.results.report.content import (
    Block,
    Caution,
    Download,
    Report,
    Section,
    Table,
    Text,
    counted,
    number,
    with_interval,
)
from daq_app.results.report.page import Cover
from daq_app.results.report.sections.spectra import resonance_warnings

MOST_NAMED = 5


def cover(report: Report) -> Cover:
    entries = report.entries
    days = sorted({entry.result.started_utc[:10] for entry in entries} - {""})
    about = [
        ", ".join(grouped(filter(None, (entry.rig for entry in entries)), str)),
        " to ".join(dict.fromkeys(days[:1] + days[-1:])),
        ", ".join(grouped(filter(None, (entry.file.operator for entry in entries)), str)),
        f"reported {datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
    ]
    simulated = [entry for entry in entries if entry.result.simulated]
    mark = f"The virtual tank made {report.runs(simulated)}. No real turbine was measured there."
    first, *others = map(report.name_of, report.studies)
    title = f"{first} against {', '.join(others)}" if others else first
    return Cover(title, " · ".join(filter(None, about)), mark if simulated else "")


def section(report: Report) -> Section:
    blocks: list[Block] = []
    for study in report.studies:
        files = {entry.result.path: entry for entry in study.entries}.values()
        kinds = Counter(e.result.kind + " in waves" * e.in_waves for e in files)
        held = ", ".join(f"{count} {kind}" for kind, count in kinds.items())
        text = f"{counted(len(files), 'run')}: {held}" if files else "no run that can be read"
        blocks.append(Text(f"The folder “{report.name_of(study)}” holds {text}."))
    blocks += _peaks(report)
    if waves := [wave for study in report.studies for wave in study.waves]:
        low, high = (number(pick(wave.kc for wave in waves), 2) for pick in (min, max))
        span = low if low == high else f"{low} to {high}"
        blocks.append(Text(f"Waves were measured in {counted(len(waves), 'run')}, at KC {span}."))
    if peaks := [p for study in report.studies for p in study.structural_peaks if not p.mains]:
        at = ", ".join(dict.fromkeys(number(p.frequency, 1) for p in peaks))
        blocks.append(Text(f"Peaks of the structure were found at {at} Hz."))
    blocks += map(Caution, _cautions(report))
    return Section("Summary", [*blocks, *resonance_warnings(report)])


def _peaks(report: Report) -> Iterator[Block]:
    rows, saved = [], []
    for sweep in report.sweeps:
        if not (best := sweep.best):
            continue
        result, label, points = best.result, report.sweep_label(sweep), str(len(sweep.entries))
        if peak := sweep.peak():
            saved.append({"campaign": report.place(best)["campaign"]} | asdict(peak))
            tsr, cp, ct, corrected = peak.tsr, peak.cp, peak.ct, peak.cp_open
            basis = "Peak of the smoothed curve"
        else:
            tsr, cp, ct, corrected = result.tsr, result.cp, result.ct, result.cp_open
            basis = f"Run {report.name(best)}; the series shows no peak"
        figures = with_interval(cp, result.cp_u95), with_interval(ct, result.ct_u95)
        rows.append([label, points, number(tsr, 2), *figures, number(corrected, 3), basis])
    caption = "The highest Cp of each series. The 95 % intervals are those of the nearest run. "
    caption += "Only the last Cp is corrected for blockage."
    headers = ["Series", "Points", "TSR", "Cp", "Ct", "Cp in open water", "From"]
    yield Table(caption, headers, rows)
    yield Download("peaks", saved)


def _cautions(report: Report) -> Iterator[str]:
    warnings = [warning for study in report.studies for warning in report.warnings_of(study)]
    yield from warnings[:MOST_NAMED]
    if len(warnings) > MOST_NAMED:
        yield f"The run log names {len(warnings) - MOST_NAMED} more such files."
    if out := [entry for entry in report.entries if entry.rotor and not entry.usable]:
        yield f"Left out of the curves: {report.runs(out)}. The run log says why."
    doubts: dict[str, Callable[[Entry], bool]] = {
        "Ct includes the support's drag, for want of a tare": lambda entry: (
            entry.result.tare_drag_source == "none"
        ),
        "Cp lacks the shaft's friction, for want of a tare": lambda entry: (
            entry.result.tare_torque_source == "none"
        ),
        "The speed was not measured, and its set point is taken on trust": lambda entry: (
            entry.result.speed_source == "nominal"
        ),
        "Quality flags were raised (see the run log)": lambda entry: bool(entry.result.flags),
    }
    for text, applies in doubts.items():
        if runs := list(filter(applies, report.usable)):
            yield f"{text}: {report.runs(runs)}."
