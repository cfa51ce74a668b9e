"""Reads a run's flow probes, screened and despiked."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from daq_app.analysis.despike import Mask, filled, find_spikes
from daq_app.analysis.profiler import known_mean, mended
from daq_app.analysis.series import Array
from daq_app.analysis.turbulence import AXES
from daq_app.config import units
from daq_app.errors import InputError
from daq_app.storage.run import Run, Series

LONGEST_FILL = 10
"""Samples. A spectrum takes no segment across a longer gap."""


@dataclass(frozen=True)
class Cleaning:
    """A sample, or a profiler's cell, is screened out if any beam is below one of the limits."""

    despike: Literal["phase-space", "none"] = "phase-space"
    correlation: float = 40.0
    """%."""
    snr: float = -math.inf
    """dB."""
    amplitude: float = 50.0
    """Counts; for a profiler."""
    xyz: bool = False
    """Turn beam velocities into the instrument's axes."""


USUAL = Cleaning()
UNTOUCHED = Cleaning("none", -math.inf, -math.inf, -math.inf)


@dataclass(frozen=True, eq=False)
class Probe:
    """One stream's velocities over a window. A profiler's are averaged over depth."""

    time: Array
    velocity: dict[str, Array]
    """As read, for the components that it has."""
    screened: Mask
    """Below a limit, or without a value."""
    spikes: Mask
    weights: Array | None
    """An LDV's transit times."""
    cells: dict[str, Array]
    """A profiler's, after the weak ones were mended."""
    weak_cells: int
    attributes: dict[str, Any]

    @property
    def sound(self) -> Mask:
        return ~(self.screened | self.spikes)

    def filled(self, axis: str) -> Array:
        return filled(self.velocity[axis], ~self.sound, self.time)


def rate_of(time: Array) -> float:
    steps = np.diff(time)
    return 1 / float(np.median(steps[steps > 0])) if np.any(steps > 0) else 1.0


def flow_streams(run: Run) -> list[str]:
    """Those that have a `u`, `v` or `w` in m/s."""
    return [stream for stream in run.streams if _axes(run, stream)]


def _axes(run: Run, stream: str) -> list[str]:
    named = [axis for axis in AXES if axis in run.streams[stream]]
    return [a for a in named if _in_metres(run.series(f"{stream}/{a}", end=-math.inf).units)]


def _in_metres(unit: str) -> bool:
    return units.dimension(unit) == "speed" and units.factor(unit, "m/s") == 1


def read_probe(
    run: Run,
    stream: str,
    start: float | None = None,
    end: float | None = None,
    cleaning: Cleaning = USUAL,
) -> Probe:
    """From `start` up to, but not at, `end`."""
    names = run.streams[stream]

    def read(name: str) -> Series:
        return run.series(f"{stream}/{name}", start, end)

    velocity: dict[str, Array] = {}
    for axis in _axes(run, stream):
        series = read(axis)
        velocity[axis] = series.values
    time, attributes, profiler = series.time, series.attributes, series.values.ndim == 2
    if cleaning.xyz and attributes.get("frame") == "beam":
        beams = [*velocity.values(), *([read("w2").values] if "w2" in names else [])]
        matrix = attributes.get("beam_to_xyz", ())
        if len(velocity) < 3 or len(matrix) != len(beams) ** 2:
            raise InputError(f"{run.path}: {stream} lacks its beam matrix, so it cannot be turned.")
        turned = np.tensordot(np.reshape(matrix, (len(beams), -1))[:3], beams, 1)
        velocity, attributes = dict(zip(AXES, turned, strict=True)), attributes | {"frame": "XYZ"}

    limits = {"correlation": cleaning.correlation, "snr": cleaning.snr}
    limits["amplitude"] = cleaning.amplitude if profiler else -math.inf
    weak = np.zeros(series.values.shape, bool)
    for name in names:
        if (limit := limits.get(name.rpartition("_")[0], -math.inf)) > -math.inf:
            weak |= read(name).values < limit
    cells = {axis: mended(values, weak) for axis, values in velocity.items()} if profiler else {}
    if profiler:
        velocity = {axis: known_mean(values, 1) for axis, values in cells.items()}
    # A beam that is not in use has no values at all, and must not cost the others theirs.
    velocity = {a: v for a, v in velocity.items() if np.isfinite(v).any()} or velocity
    screened = np.logical_or.reduce([~np.isfinite(values) for values in velocity.values()])
    weights = read("transit_time").values if "transit_time" in names else None
    if weights is not None and not (weights > 0).any():
        weights = None
    if weights is not None:
        screened |= ~(weights > 0)
    if not profiler:
        screened |= weak

    # Every component is made of the same beams, so a spike in one spoils them all.
    spikes = np.zeros(len(time), bool)
    for values in velocity.values() if cleaning.despike != "none" else ():
        spikes |= find_spikes(np.where(screened, np.nan, values))
    weak_cells = int(weak.sum()) if profiler else 0
    return Probe(time, velocity, screened, spikes, weights, cells, weak_cells, attributes)


def inflow(run: Run, channel: str) -> Series:
    """A velocity channel of the whole run, with straight lines in place of its bad samples.

    A profiler's is averaged over depth. Any other channel comes back as it is.
    """
    stream, name = run._find(channel)
    if name not in _axes(run, stream):
        return run.series(channel)
    probe = read_probe(run, stream)
    known = name in probe.velocity
    values = probe.filled(name) if known else np.full(len(probe.time), np.nan)
    return replace(run.series(channel, end=-math.inf), time=probe.time, values=values)
