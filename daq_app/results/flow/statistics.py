"""What one flow probe of a run comes to: statistics and spectra."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from daq_app.analysis import flow_spectra, turbulence
from daq_app.analysis.flow_spectra import Spectrum
from daq_app.analysis.profiler import known_mean
from daq_app.analysis.series import Span
from daq_app.analysis.steady import least_slope
from daq_app.results.flow.probes import (
    LONGEST_FILL,
    Probe,
    rate_of,
)

NOISE_RATE = 4.0
"""Hz. At a lower rate turbulence itself looks like white noise."""


def statistics(probe: Probe) -> dict[str, Any]:
    """The keys of `towdaq flow`. What does not apply is NaN."""
    sound, time, about = probe.sound, probe.time, probe.attributes
    rate = float(about.get("rate", math.nan))
    found: dict[str, Any] = {
        "samples": len(time),
        "valid": int(sound.sum()),
        "screened": int(probe.screened.sum()),
        "spikes": int(probe.spikes.sum()),
        "start": float(time[0]) if len(time) else math.nan,
        "end": float(time[-1]) if len(time) else math.nan,
        "rate": rate,
        "frame": str(about.get("frame", "")),
        "weighting": "none" if probe.weights is None else "transit-time",
    }
    found |= turbulence.statistics(
        time[sound],
        {axis: values[sound] for axis, values in probe.velocity.items()},
        None if probe.weights is None else probe.weights[sound],
        noise=rate >= NOISE_RATE and not probe.cells,
    )
    return found | (_profile(probe, found) if probe.cells else {})


def _profile(probe: Probe, found: dict[str, Any]) -> dict[str, Any]:
    means = {axis: known_mean(values[probe.sound], 0) for axis, values in probe.cells.items()}
    speed = np.hypot(means.get("u", 0.0), means.get("v", 0.0))
    distances = np.asarray(probe.attributes.get("cell_distances", ()), np.float64)
    placed = distances.shape == speed.shape
    return {
        "weak_cells": probe.weak_cells,
        "delta": found["ti"] * found["speed"],
        "gamma": turbulence.slope(distances, speed) if placed else math.nan,
        "cells": {"distance": distances.tolist(), "speed": speed.tolist()}
        | {f"mean_{axis}": values.tolist() for axis, values in means.items()},
    }


def share_speeds(probes: dict[str, Probe], found: dict[str, dict[str, Any]]) -> None:
    """An LDV's components are streams of their own. Those without u take its speed."""
    owners = {name: probe.attributes.get("probe") for name, probe in probes.items()}
    speeds = {owners[name]: found[name]["speed"] for name in probes if "u" in probes[name].velocity}
    for name, probe in probes.items():
        if owners[name] and "u" not in probe.velocity and speeds.get(owners[name], 0) > 0:
            for axis in probe.velocity:
                found[name][f"ti_{axis}"] = found[name][f"std_{axis}"] / speeds[owners[name]]


def steadiest(probe: Probe) -> Span | None:
    """Of 30 s windows that overlap by 5 s, the one in which u has the least slope."""
    axis = next(iter(probe.velocity))
    if not probe.sound.any():
        return None
    best = least_slope(probe.time, probe.filled(axis))
    return best[0] if best else None


def spectra(probe: Probe) -> dict[str, Spectrum]:
    """Of each component, in m²/s² per Hz."""
    time, sound = probe.time, probe.sound
    if sound.sum() < 2:
        return {}
    if probe.attributes.get("irregular"):
        weights = np.ones(len(time)) if probe.weights is None else probe.weights
        return {
            axis: flow_spectra.irregular_spectrum(time[sound], values[sound], weights[sound])
            for axis, values in probe.velocity.items()
        }
    # By the sample, and not by the second: a drifting clock would beat against an even axis.
    rate = rate_of(time)
    slots = np.concatenate(([0], np.cumsum(np.minimum(np.rint(np.diff(time) * rate), 99))))
    axis_ = np.arange(slots[-1] + 1)
    return {
        axis: flow_spectra.spectrum(
            flow_spectra.evenly(slots[sound], values[sound], axis_, LONGEST_FILL + 1), rate
        )
        for axis, values in probe.velocity.items()
    }


def doubts(stream: str, found: dict[str, Any]) -> list[str]:
    said = []
    if found["frame"] == "beam":
        said.append(f"{stream}: u, v and w are along the beams; --xyz turns them")
    if found["valid"] < 0.8 * found["samples"]:
        said.append(f"{stream}: only {found['valid']} of {found['samples']} samples are sound")
    return said
