"""towdaq flow"""

from __future__ import annotations

import math
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from daq_app.cli import options, output
from daq_app.config.spelling import suggest
from daq_app.errors import InputError

if TYPE_CHECKING:
    from daq_app.results.flow.probes import Cleaning, Probe
    from daq_app.results.flow.ties import Tie
    from daq_app.storage.run import Run

_DESPIKE = ("phase-space", "none")
_UNITS = {"mean": "m/s", "std": "m/s", "noise": "m/s", "speed": "m/s", "delta": "m/s"}
_UNITS |= dict.fromkeys(("uu", "uv", "uw", "vv", "vw", "ww", "tke"), "m²/s²")
_UNITS |= {"start": "s", "end": "s", "rate": "Hz", "angle": "deg", "alpha": "m/s²", "gamma": "1/s"}


def flow(
    path: Annotated[Path, Argument(metavar="RUN.h5", help="A recorded or imported run.")],
    start: Annotated[
        float | None, Option("--from", metavar="S", help="The window's start, included.")
    ] = None,
    end: Annotated[
        float | None, Option("--to", metavar="S", help="The window's end, left out.")
    ] = None,
    despike: Annotated[
        str, Option(metavar="phase-space|none", help="With none, nothing is screened unless asked.")
    ] = "phase-space",
    min_correlation: Annotated[float | None, Option(metavar="%", help="Else 40.")] = None,
    min_snr: Annotated[float | None, Option(metavar="DB", help="Else no limit.")] = None,
    min_amplitude: Annotated[
        float | None, Option(metavar="COUNTS", help="Of a profiler's cells; else 50.")
    ] = None,
    xyz: Annotated[bool, Option("--xyz", help="Turn beam velocities into X, Y and Z.")] = False,
    steadiest: Annotated[
        bool, Option("--steadiest", help="Take each probe's steadiest 30 s of the window.")
    ] = False,
    against: Annotated[
        list[str] | None,
        Option(metavar="CHANNEL", help="Correlate with this channel, or with power[:ROTOR]."),
    ] = None,
    spectra: Annotated[
        bool, Option("--spectra", help="Add spectra and correlation curves to the JSON.")
    ] = False,
    json: options.Json = False,
) -> None:
    """Means, turbulence and spectra of each flow probe in a run."""
    from daq_app.results.flow import statistics, ties
    from daq_app.results.flow.probes import UNTOUCHED, USUAL
    from daq_app.storage.run import open_run

    if despike.lower() not in _DESPIKE:
        raise InputError(f"unknown despiking {despike!r}{suggest(despike, _DESPIKE)}")
    if spectra and not json:
        raise InputError("--spectra gives long lists of numbers. Add --json.")
    limits = {"correlation": min_correlation, "snr": min_snr, "amplitude": min_amplitude}
    asked: dict[str, Any] = {name: limit for name, limit in limits.items() if limit is not None}
    if any(math.isnan(limit) for limit in asked.values()):
        raise InputError("A screen's limit cannot be NaN. Give a number.")
    cleaning = replace(UNTOUCHED if despike.lower() == "none" else USUAL, xyz=xyz, **asked)
    run = open_run(path)
    for warning in run.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    probes = _probes(run, start, end, cleaning, steadiest)
    found = {stream: statistics.statistics(probe) for stream, probe in probes.items()}
    statistics.share_speeds(probes, found)
    others = {name: ties.other_signal(run, name, start, end, cleaning) for name in against or ()}
    for stream, probe in probes.items():
        if spectra:
            curves = statistics.spectra(probe)
            frequency = next(iter(curves.values())).frequency.tolist() if curves else []
            densities = {axis: curve.density.tolist() for axis, curve in curves.items()}
            found[stream]["spectra"] = {"frequency": frequency, **densities}
        if others:
            tied = {name: ties.tie(probe, *signal) for name, signal in others.items()}
            found[stream]["against"] = {name: _tie(tie, spectra) for name, tie in tied.items()}
    if json:
        output.print_json(found)
    else:
        _print(found)
    for stream, values in found.items():
        for doubt in statistics.doubts(stream, values):
            print(f"Warning: {doubt}.", file=sys.stderr)


def _probes(
    run: Run, start: float | None, end: float | None, cleaning: Cleaning, steadiest: bool
) -> dict[str, Probe]:
    from daq_app.results.flow import statistics
    from daq_app.results.flow.probes import flow_streams, read_probe

    if start is not None and end is not None and end <= start:
        raise InputError(f"The window ends at {end:g} s, not after its start at {start:g} s.")
    if not (streams := flow_streams(run)):
        raise InputError(
            f"{run.path} has no u, v or w in m/s. Attach a flow probe's file with `towdaq import`."
        )
    probes = {stream: read_probe(run, stream, start, end, cleaning) for stream in streams}
    if not any(len(probe.time) for probe in probes.values()):
        times = run.series(f"{streams[0]}/{next(iter(probes[streams[0]].velocity))}").time
        held = f" {streams[0]} runs from {times[0]:g} to {times[-1]:g} s." if len(times) else ""
        raise InputError(f"{run.path} has no flow samples in that window.{held}")
    for stream in streams if steadiest else ():
        if not (span := statistics.steadiest(probes[stream])):
            raise InputError(f"{run.path}: {stream} has no 30 s of flow. Leave --steadiest out.")
        probes[stream] = read_probe(run, stream, *span, cleaning)
    return probes


def _tie(tie: Tie | None, curves: bool) -> dict[str, Any]:
    found: dict[str, Any] = {name: getattr(tie, name, math.nan) for name in ("lag", "correlation")}
    for name in ("lags", "correlations", "frequency", "coherence") if curves else ():
        found[name] = getattr(tie, name).tolist() if tie else []
    return found


def _print(found: dict[str, dict[str, Any]]) -> None:
    rows: dict[tuple[str, str], dict[str, str]] = {}
    for stream, values in found.items():
        cells = {(name, _UNITS.get(name.split("_")[0], "")): v for name, v in values.items()}
        for other, tie in values.get("against", {}).items():
            cells[f"lag of {other}", "s"] = tie["lag"]
            cells[f"correlation with {other}", ""] = tie["correlation"]
        for row, value in cells.items():
            if isinstance(value, float):
                value = f"{value:.5g}" if math.isfinite(value) else ""
            rows.setdefault(row, {})[stream] = "" if isinstance(value, dict) else str(value)
    output.print_table(
        ["", "", *found],
        [
            [*row, *(cells.get(stream, "") for stream in found)]
            for row, cells in rows.items()
            if any(cells.values())
        ],
    )
