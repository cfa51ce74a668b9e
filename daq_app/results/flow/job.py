"""Takes the flow from one run file."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any

import numpy as np

from daq_app.analysis.series import Array
from daq_app.errors import InputError
from daq_app.results.flow.probes import Probe, flow_streams, read_probe
from daq_app.results.flow.statistics import share_speeds, spectra, statistics
from daq_app.results.flow.ties import Tie, other_signal, rotors_of, tie
from daq_app.results.job import Job, Outcome
from daq_app.results.measurement import Record
from daq_app.storage.run import Run, open_run

_BANDS = 60
_LAGS = 200


class Curve(Record):
    """Thinned for a figure."""

    x: list[float]
    y: list[float]


class Tied(Record):
    """A `Tie`."""

    lag: float
    correlation: float
    correlations: Curve
    coherence: Curve


class Measured(Record):
    """One probe over one window."""

    window: int
    """Which of the job's."""
    stream: str
    values: dict[str, int | float | str]
    spectra: dict[str, Curve] = {}
    ties: dict[str, Tied] = {}
    """With `power`, and with the run's first probe by its name."""
    profile: Curve | None = None
    """A profiler's mean speed against distance."""


class Flows(Outcome):
    """Of one file."""

    probes: list[Measured] = []
    position: dict[str, float] = {}
    """The row's x, y and z, in m from the first rotor's hub."""
    traversed: str = ""
    """The stream that the rig says is on the traverse."""
    warnings: list[str] = []


class FlowJob(Job):
    """The flow over these windows."""

    FAILURE = "has no flow statistics"

    windows: list[tuple[float, float]]

    def _outcome(self) -> Flows:
        run = open_run(self.path)
        probes = [
            measured
            for index, window in enumerate(self.windows)
            for measured in _measure(run, index, *window)
        ]
        rig = run.meta.get("rig") or {}
        traversed = (rig.get("traverse") or {}).get("probe") or ""
        return Flows(
            probes=probes, position=_position(run), traversed=traversed, warnings=run.warnings
        )


def _position(run: Run) -> dict[str, float]:
    """As `Rig.probe_metres`, for a rig whose drivers need not be installed here."""
    stated = (run.meta.get("plan_row") or {}).get("probe") or {}
    if not (stated and run.meta.get("rig")):
        return {}
    rotor, depth = next(iter(rotors_of(run).values())), run.meta["rig"]["tank"]["depth"]
    scales = {"D": 2 * rotor["radius"], "R": rotor["radius"], "H": rotor.get("height") or depth}
    return {axis[0]: round(value * scales.get(axis[2:], 1.0), 6) for axis, value in stated.items()}


def _measure(run: Run, index: int, start: float, end: float) -> list[Measured]:
    probes = {stream: read_probe(run, stream, start, end) for stream in flow_streams(run)}
    probes = {stream: probe for stream, probe in probes.items() if len(probe.time)}
    found = {stream: statistics(probe) for stream, probe in probes.items()}
    share_speeds(probes, found)
    streamwise = {name: probe for name, probe in probes.items() if "u" in probe.velocity}
    measured = []
    for stream, probe in probes.items():
        ties = _ties(run, stream, streamwise, start, end) if stream in streamwise else {}
        values: dict[str, Any] = found[stream]
        cells = values.pop("cells", {})
        placed = cells and len(cells["distance"]) == len(cells["speed"])
        measured.append(
            Measured(
                window=index,
                stream=stream,
                values=values,
                spectra={axis: _banded(*curve) for axis, curve in spectra(probe).items()},
                ties=ties,
                profile=Curve(x=cells["distance"], y=cells["speed"]) if placed else None,
            )
        )
    return measured


def _ties(
    run: Run, stream: str, probes: dict[str, Probe], start: float, end: float
) -> dict[str, Tied]:
    rotors, (leader, first) = rotors_of(run), next(iter(probes.items()))
    served = [
        name for name, r in rotors.items() if (r.get("inflow") or "").startswith(f"{stream}/")
    ]
    others = {}
    with suppress(InputError):  # A run need have no rotor.
        others["power"] = other_signal(run, f"power:{[*served, *rotors][0]}", start, end)
    if stream != leader:
        others[leader] = first.time[first.sound], first.velocity["u"][first.sound]
    ties = {name: tie(probes[stream], *signal) for name, signal in others.items()}
    return {name: _thinned(each) for name, each in ties.items() if each}


def _thinned(tie: Tie) -> Tied:
    # Most of the points go to the peak.
    best, count = int(np.nanargmax(tie.correlations)), len(tie.lags)
    offsets = np.rint(np.linspace(-1, 1, _LAGS) ** 3 * count).astype(int)
    rows = np.unique(np.clip(best + offsets, 0, count - 1))
    return Tied(
        lag=tie.lag,
        correlation=tie.correlation,
        correlations=_curve(tie.lags[rows], tie.correlations[rows]),
        coherence=_banded(tie.frequency, tie.coherence),
    )


def _banded(frequency: Array, values: Array) -> Curve:
    """Means over bands of equal width on a logarithmic axis."""
    if not len(frequency):
        return Curve(x=[], y=[])
    edges = np.geomspace(1, len(frequency) + 1, _BANDS, endpoint=False)
    starts = np.unique(edges.astype(int)) - 1
    counts = np.diff(starts, append=len(frequency))
    return _curve(*(np.add.reduceat(each, starts) / counts for each in (frequency, values)))


def _curve(x: Array, y: Array) -> Curve:
    return Curve(x=[_short(each) for each in x], y=[_short(each) for each in y])


def _short(value: float) -> float:
    return float(f"{value:.5g}") if math.isfinite(value) else math.nan
