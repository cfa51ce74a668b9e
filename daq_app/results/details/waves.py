"""A run's regular wave: its height and period, and Morison's equation fitted to its load."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from daq_app.analysis import morison, wave_records, waves
from daq_app.analysis.performance import RPM
from daq_app.analysis.series import Array
from daq_app.analysis.wave_records import travel_time
from daq_app.results.details.even import Even
from daq_app.results.details.records import Gauge, Swing, Wave, line
from daq_app.results.details.row import Row
from daq_app.results.measurement import Facility

REGULAR = 0.5
"""The least share of a gauge's variance that one sine wave must explain."""
LEAST, LEAST_UNASKED = 0.001, 0.01
"""m: the lowest wave, where waves were set and where none were."""
_SHOWN, _POINTS = 4, 320


def measure_wave(
    facility: Facility,
    row: Row,
    gauges: Mapping[str, tuple[Even, float]],
    signals: Mapping[str, Even],
    shift: wave_records.Shift,
) -> Wave | None:
    """None if no gauge shows one. Each gauge comes with its distance ahead of the rotor.

    `signals` has those of the zeroed `thrust` and `torque`, and of `rpm`, that there are.
    """
    seen = []
    for name, (record, ahead) in gauges.items():
        part = record.within(row.window)
        tone = wave_records.strongest_tone(part.time, part.values)
        least = LEAST if row.waves else LEAST_UNASKED
        if tone and tone.share > REGULAR and 2 * abs(tone.phasor) > least:
            seen.append((name, part, ahead, tone))
    if not seen:
        return None
    (name, gauge, ahead, tone), *others = seen
    rotor, depth, speed = facility.rotors[row.rotor], facility.tank.depth, row.speed
    period = wave_records.period_at_rest(1 / tone.frequency, depth, speed)
    omega, delay = 2 * math.pi * tone.frequency, travel_time(ahead, period, depth, speed, shift)
    per_metre = waves.orbital_amplitude(2.0, period, depth, min(rotor.hub_depth, depth))
    orbital = per_metre * abs(tone.phasor)

    length = min(_SHOWN / tone.frequency, row.window.length)
    shown = row.window.middle + length * np.linspace(-0.5, 0.5, _POINTS)
    level = gauge.values.mean()
    lines = {"gauge": gauge.at(shown) - level, "rotor": gauge.at(shown - delay) - level}
    found: dict[str, Any] = {}
    if "thrust" in signals:
        thrust = signals["thrust"].within(row.window)
        force = morison.low_pass(thrust.values, thrust.rate)
        # Under a crest the water moves with the wave, towards the rotor's face.
        turning = wave_records.first_harmonic(gauge.time, gauge.values, tone)
        slow = turning * np.exp(-1j * omega * gauge.time)
        at_rotor = thrust.time - delay
        flow = per_metre * np.interp(at_rotor, gauge.time, slow) * np.exp(1j * omega * at_rotor)
        size = (2 * rotor.radius, rotor.area, facility.density)
        # Towing makes the waves come more often, but the water accelerates no harder for it.
        acceleration = -2 * math.pi / period * flow.imag
        fit = morison.fit(force, speed + flow.real, acceleration, *size)
        found |= {"cd": fit.cd, "cm": fit.cm, "r2": fit.r2, "thrust": _swing(force)}
        lines["thrust"] = np.interp(shown, thrust.time, force)
        lines["fit"] = np.interp(shown, thrust.time, fit.force)
    if "torque" in signals and "rpm" in signals:
        torque = signals["torque"].within(row.window)
        power = morison.low_pass(torque.values, torque.rate) * signals["rpm"].at(torque.time) * RPM
        found["power"] = _swing(power)
        lines["power"] = np.interp(shown, torque.time, power) - power.mean()

    def against_first(name: str, other: Even, other_ahead: float) -> Gauge:
        own = wave_records.tone_at(other.time, other.values, tone.frequency)
        between = travel_time(ahead - other_ahead, period, depth, speed, "phase")
        return Gauge(
            name=name,
            height=wave_records.mean_height(other.time, other.values, own),
            lag=wave_records.lag(tone, own, between),
            elevation=line(other.at(shown + between) - other.values.mean()),
        )

    return Wave(
        gauge=name,
        height=wave_records.mean_height(gauge.time, gauge.values, tone),
        period=period,
        encounter_frequency=tone.frequency,
        delay=delay,
        orbital=orbital,
        kc=morison.keulegan_carpenter(speed, orbital, period, 2 * rotor.radius),
        others=[against_first(*other[:3]) for other in others],
        time=shown.round(4).tolist(),
        lines={key: line(values) for key, values in lines.items()},
        **found,
    )


def _swing(values: Array) -> Swing:
    return Swing(below=values.mean() - values.min(), above=values.max() - values.mean())
