"""The flow: each probe's speed and turbulence, its spectra, and its ties to power."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from daq_app.results.details.entry import grouped
from daq_app.results.flow.wake import intensity
from daq_app.results.report import plots
from daq_app.results.report.content import (
    Block,
    Caution,
    Figure,
    Report,
    Section,
    Table,
    Text,
    figures,
    number,
    with_interval,
)
from daq_app.results.report.flow_rows import Seen, seen_in
from daq_app.results.report.flow_wakes import wake_blocks

MOST_LINES = 8
MOST_ROWS = 60
_METHOD = (
    "Each probe is taken over its run's steady window. Samples with a correlation under 40 % and "
    "spikes in phase space are left out; an LDV's are weighted by transit time. Turbulence "
    "intensity, TI, is the standard deviation along the mean flow over the mean speed, less the "
    "Doppler noise, which is the white floor of the spectrum. A profiler gives the depth average "
    "of its cells, with its noise left in. flow.csv has every run."
)


def section(report: Report) -> Section | None:
    if not (seen := seen_in(report)):
        return None
    fixed = [each for each in seen if not each.row.position]
    blocks: list[Block] = [Text(_METHOD), *_cautions(report, seen)]
    if (summary := _summary(report, fixed)).rows:
        blocks.append(summary)
    if len(seen) <= MOST_ROWS:
        blocks += _runs(seen)
    shown = _typical(fixed or seen)
    for draw in (_spectra, _profiles):
        blocks += filter(None, [draw(shown)])
    blocks += filter(None, [_ties(shown, power=True), _ties(shown, power=False)])
    return Section("Flow", blocks + wake_blocks(seen))


def _cautions(report: Report, seen: list[Seen]) -> Iterator[Caution]:
    poor = [each for each in seen if each.row["valid"] < 0.8 * each.row["samples"]]
    for name, own in grouped(poor, lambda each: each.name).items():
        runs = report.runs([each.entry for each in own])
        yield Caution(f"{name} lost over a fifth of its samples in {runs}. Check the seeding.")
    for name in {each.name: 0 for each in seen if each.row.probe.values["frame"] == "beam"}:
        yield Caution(f"{name} recorded along its beams, so its u, v and w are not the flow's.")


def _summary(report: Report, seen: list[Seen]) -> Table:
    rows = []
    streamwise = [each for each in seen if math.isfinite(intensity(each.row))]
    # A profiler's depth average smooths the turbulence away.
    streamwise = [each for each in streamwise if math.isnan(each.row["weak_cells"])] or streamwise
    for own in grouped(streamwise, lambda e: (e.name, f"{e.row.result.set_speed:g}")).values():
        weights = np.array([each.row["valid"] for each in own])
        weights /= weights.sum()
        speed, raw, noise, error = (
            np.array([each.row[key] for each in own])
            for key in ("speed", "ti", "noise_u", "ti_u95")
        )
        clear = np.array([intensity(each.row) for each in own])
        pooled = math.sqrt(weights @ clear**2)
        rows.append(
            [
                own[0].name,
                report.runs([each.entry for each in own]),
                number(weights @ speed, 3),
                with_interval(100 * pooled, 100 * float(np.linalg.norm(weights * error)), 2),
                number(100 * math.sqrt(weights @ raw**2), 2),
                number(1000 * math.sqrt(weights @ noise**2), 1),
            ]
        )
    headers = ["Probe", "Runs", "U, m/s", "TI, %", "TI with the noise, %", "Noise, mm/s"]
    return Table("Turbulence intensity at each set speed, with its 95 % interval.", headers, rows)


def _runs(seen: list[Seen]) -> list[Table]:
    means, stresses = [], []
    for each in seen:
        row, first = each.row, [each.name, str(each.row.result.run)]
        means.append(
            [
                *first,
                *(number(row[f"mean_{axis}"], 3) for axis in "uvw"),
                number(row["angle"], 1),
                with_interval(100 * intensity(row), 100 * row["ti_u95"], 2),
                number(1000 * row["alpha"], 2),
                number(row["delta"], 3),
                number(row["gamma"], 3),
                number(100 * row["valid"] / row["samples"], 1),
            ]
        )
        keys = ("uu", "vv", "ww", "uv", "uw", "vw", "tke", "tke_corrected")
        stresses.append([*first, *(figures(1e4 * row[key]) for key in keys)])
    return [
        Table(
            "Mean flow. α is the speed's trend in time; δ and γ are a profiler's rms and shear.",
            [
                *("Probe", "Run", "u, m/s", "v, m/s", "w, m/s", "Angle, °", "TI, %"),
                *("α, mm/s²", "δ, m/s", "γ, 1/s", "Sound, %"),
            ],
            means,
        ),
        Table(
            "Reynolds stresses and turbulent kinetic energy k, in cm²/s².",
            ["Probe", "Run", "u′u′", "v′v′", "w′w′", "u′v′", "u′w′", "v′w′", "k", "k less noise"],
            stresses,
        ),
    ]


def _typical(seen: list[Seen]) -> list[Seen]:
    """Each probe's longest record."""
    groups = grouped(seen, lambda each: each.name).values()
    return [max(own, key=lambda each: each.row["valid"]) for own in groups][:MOST_LINES]


def _spectra(shown: list[Seen]) -> Figure | None:
    axes_of = [a for a in "uvw" if any(_positive(each, a).size for each in shown)]
    if not axes_of:
        return None
    with plots.drawing(len(axes_of)) as drawing:
        for axis, axes in zip(axes_of, drawing.axes, strict=True):
            curves = [(i, e, c) for i, e in enumerate(shown) if (c := _positive(e, axis)).size]
            for index, each, curve in curves:
                axes.loglog(*curve, color=plots.colour(index), label=each.legend)
            frequency, density = max((curve for *_, curve in curves), key=lambda c: c[0, -1])
            middle = len(frequency) // 2
            ends = frequency[[middle // 2, -1]]
            guide = 4 * density[middle] * (ends / frequency[middle]) ** (-5 / 3)
            axes.loglog(ends, guide, "--", color=plots.GREY, lw=0.8, label="Slope −5/3")
            axes.set(xlabel="Frequency (Hz)", ylabel=f"Density of {axis} (m²/s² per Hz)")
            plots.powers_of_ten(axes.xaxis)
            plots.powers_of_ten(axes.yaxis)
        caption = "Velocity spectra of each probe's longest record. A level tail is Doppler noise."
        return drawing.finish("flow-spectra", caption, [each.entry for each in shown])


def _positive(each: Seen, axis: str) -> np.ndarray:
    """An LDV's spectrum ends where it first sinks into its own scatter."""
    curve = each.row.probe.spectra.get(axis)
    points = np.array([curve.x, curve.y] if curve else [[], []])
    return points[:, np.logical_and.accumulate(points[1] > 0)]


def _profiles(shown: list[Seen]) -> Figure | None:
    profiled = [(i, e, e.row.probe.profile) for i, e in enumerate(shown) if e.row.probe.profile]
    if not profiled:
        return None
    with plots.drawing(height=2.6) as drawing:
        (axes,) = drawing.axes
        for index, each, curve in profiled:
            axes.plot(curve.y, curve.x, label=each.legend, **plots.style(index))
        axes.set(xlabel="Mean speed (m/s)", ylabel="Distance from the head (m)")
        axes.invert_yaxis()
        entries = [each.entry for _, each, _ in profiled]
        return drawing.finish("flow-profiles", "The profilers' mean speed, cell by cell.", entries)


def _ties(shown: list[Seen], *, power: bool) -> Figure | None:
    tied = [
        (index, each, other, tie)
        for index, each in enumerate(shown)
        for other, tie in each.row.probe.ties.items()
        if (other == "power") == power
    ]
    if not tied:
        return None
    with plots.drawing(2) as drawing:
        lagged, coherent = drawing.axes
        for index, each, other, tie in tied:
            peak = f"{number(tie.correlation, 2)} at {number(tie.lag, 2)} s"
            label = f"{each.legend}{'' if power else f' and {other}'}: {peak}"
            colour = plots.colour(index)
            lagged.plot(tie.correlations.x, tie.correlations.y, color=colour, label=label)
            coherent.plot(tie.coherence.x, tie.coherence.y, color=colour)
        lagged.set(xlabel="Lag (s)", ylabel="Correlation (–)")
        coherent.set(xlabel="Frequency (Hz)", ylabel="Squared coherence (–)", ylim=(0, 1))
        if any(tie.coherence.x for *_, tie in tied):
            coherent.set_xscale("log")
            plots.powers_of_ten(coherent.xaxis)
        what = "the rotor's power" if power else "the first probe's u"
        caption = f"How {what} follows each probe's u. At a positive lag it comes later."
        entries = [each.entry for _, each, _, _ in tied]
        return drawing.finish("flow-power" if power else "flow-probes", caption, entries)
