"""How another signal follows a flow probe: lagged correlation and coherence."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from daq_app.analysis import flow_spectra, turbulence
from daq_app.analysis.performance import RPM
from daq_app.analysis.series import Array, Span
from daq_app.config.spelling import suggest
from daq_app.errors import InputError
from daq_app.results.flow.probes import (
    LONGEST_FILL,
    USUAL,
    Cleaning,
    Probe,
    flow_streams,
    rate_of,
    read_probe,
)
from daq_app.storage.run import Run

LONGEST_LAG = 30.0
"""s."""
_MOST_POINTS = 1 << 20


@dataclass(frozen=True, eq=False)
class Tie:
    """How another signal follows a probe's first component. At a positive lag it comes later."""

    lag: float
    correlation: float
    """The greatest, which is at `lag`."""
    lags: Array
    correlations: Array
    frequency: Array
    coherence: Array


def tie(probe: Probe, time: Array, values: Array) -> Tie | None:
    """At the lower of their mean rates. None if they share too little, or do not vary."""
    own = probe.time[probe.sound], next(iter(probe.velocity.values()))[probe.sound]
    if min(len(own[0]), len(time)) < 32:
        return None
    span = Span(own[0][0], own[0][-1]).overlap(Span(time[0], time[-1]))
    step = max(1 / rate_of(probe.time), 1 / rate_of(time), span.length / _MOST_POINTS)
    if span.length < 32 * step:
        return None
    axis, longest = np.arange(span.start, span.end, step), 3 * LONGEST_FILL * step
    first, second = (flow_spectra.evenly(*each, axis, longest) for each in (own, (time, values)))
    lags, correlations, count = flow_spectra.lagged_correlation(first, second, 1 / step)
    near = np.abs(lags) <= min(LONGEST_LAG, span.length / 4)
    lags, correlations = lags[near], np.where(count >= count.max() / 2, correlations, np.nan)[near]
    if np.isnan(correlations).all():
        return None
    best = int(np.nanargmax(correlations))
    lag = float(lags[0]) + flow_spectra.peak_at(correlations, best) * step
    coherence = flow_spectra.coherence(first, second, 1 / step)
    return Tie(lag, float(correlations[best]), lags, correlations, *coherence)


def rotors_of(run: Run) -> dict[str, dict[str, Any]]:
    """As the run's rig has them; without a rig, one with the standard channels."""
    return (run.meta.get("rig") or {}).get("rotors") or {"rotor": {}}


def other_signal(
    run: Run, name: str, start: float | None, end: float | None, cleaning: Cleaning = USUAL
) -> tuple[Array, Array]:
    """The times and values of a channel, or of `power` or `power:ROTOR`."""
    word, _, rotor = name.partition(":")
    if word == "power" and name not in run.channels:
        known = rotors_of(run)
        if rotor and rotor not in known:
            raise InputError(f"{run.path} has no rotor {rotor!r}{suggest(rotor, known)}")
        return _power(run, known[rotor or next(iter(known))], start, end)
    stream, channel = run._find(name)
    if channel in turbulence.AXES and stream in flow_streams(run):
        probe = read_probe(run, stream, start, end, cleaning)
        if channel in probe.velocity:
            return probe.time[probe.sound], probe.velocity[channel][probe.sound]
    series = run.series(name, start, end)
    if series.values.ndim > 1:
        raise InputError(f"{run.path}: {name} is a profile; name a single channel")
    return series.time, series.values


def _power(
    run: Run, rotor: dict[str, Any], start: float | None, end: float | None
) -> tuple[Array, Array]:
    """Torque times speed, with neither zero nor tare: only its changes matter here."""
    torque = run.series(rotor.get("torque", "torque"), start, end)
    rpm = run.series(rotor.get("speed", "rotor_speed"), start, end)
    known = np.isfinite(rpm.values)
    if not known.any():
        return torque.time[:0], torque.values[:0]
    turning = np.interp(torque.time, rpm.time[known], rpm.values[known]) * RPM
    return torque.time, torque.values * turning
