"""The tares of one set-up: from the campaign's own runs, or failing those from the rig."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from daq_app.analysis.performance import RPM
from daq_app.analysis.series import Array
from daq_app.analysis.tare import DragCurve, FrictionLine, Point, drag_at
from daq_app.analysis.zero import Rest, Zero, zero_at
from daq_app.config.rig import Rotor
from daq_app.results.flags import flag
from daq_app.results.measurement import Load, Mean, Means, Measurement
from daq_app.results.result import Flag

REACH = 1.5
"""A tare is flagged when taken to this many times the speed or rpm of its runs, or as far below."""
YES = ("", "yes", "y", "true", "1", "x", "ja", "sann")


@dataclass(frozen=True)
class Tare:
    """A tare at one speed or rpm."""

    value: float = 0.0
    error: float = 0.0
    source: str = ""
    flags: tuple[Flag, ...] = ()


class Tares:
    """The tare runs among measurements of one set-up."""

    def __init__(self, measurements: Iterable[Measurement]) -> None:
        drag: list[Point] = []
        self._friction: list[Point] = []
        self._zeros: list[tuple[str, Means]] = []
        for one in measurements:
            if one.trusted and one.means and one.facts.kind == "zero":
                self._zeros.append((one.facts.started_utc, one.means))
            if not (one.trusted and one.means) or one.facts.waves or _left_out(one):
                continue
            if one.facts.kind == "tare-drag" and one.means.speed > 0:
                drag += _point(one.means.speed, one.means.thrust, 1)
            elif one.facts.kind == "tare-torque" and one.means.motion == "tare-torque":
                rpm = one.means.rpm
                self._friction += _point(abs(rpm), one.means.torque, -math.copysign(1, rpm))
        self._drag = DragCurve.through(drag) if drag else None
        self._lines: dict[float, FrictionLine] = {}

    def zeroed(self, one: Measurement) -> Measurement:
        """A run that was never at rest, as in a flume, with the zero of the zero runs around it."""
        means = one.means
        if means is None or means.thrust.zero.ends or means.torque.zero.ends:
            return one
        thrust, torque = (self._zero(one.facts.started_utc, means, n) for n in ("thrust", "torque"))
        if not (thrust.ends or torque.ends):
            return one

        def less(mean: Mean, amount: float) -> Mean:
            return mean.model_copy(update={"value": mean.value - amount})

        def load(was: Load, zero: Zero) -> Load:
            return was.model_copy(update={"mean": less(was.mean, zero.value), "zero": zero})

        changes = {
            "thrust": load(means.thrust, thrust),
            "torque": load(means.torque, torque),
            "pushing": less(means.pushing, thrust.value),
            "power": less(means.power, torque.value * means.rpm * RPM),
        }
        loads = ((means.thrust, thrust), (means.torque, torque))
        lacking = any(math.isfinite(was.mean.value) and not zero.ends for was, zero in loads)
        flags = tuple(doubt for doubt in one.flags if doubt.name != "no-zero" or lacking)
        return one.model_copy(update={"means": means.model_copy(update=changes), "flags": flags})

    def _zero(self, started: str, means: Means, name: str) -> Zero:
        """Midway between the nearest before and after, of those with the same calibration."""
        before = after = None
        for when, other in self._zeros:
            load: Load = getattr(other, name)
            if load.line == getattr(means, name).line and math.isfinite(load.mean.value):
                rest = Rest(
                    float(when > started), load.zero.value + load.mean.value, load.mean.error
                )
                before, after = (before, after or rest) if when > started else (rest, after)
        return zero_at(0.5, before, after)

    def drag(self, rotor: Rotor, speed: float, sensor_error: float) -> Tare:
        """N. A rig states no error for its tare, which is taken as that of the sensor."""
        if self._drag:
            far = _far("drag", speed, self._drag.speeds, "m/s")
            return Tare(*self._drag.at(speed), "runs", far)
        if rotor.tare_drag:
            return Tare(drag_at(rotor.tare_drag, speed), sensor_error, "rig")
        return Tare(source="none", flags=(flag("no-tare", "Ct includes the support's drag"),))

    def friction(self, rotor: Rotor, rpm: float, sensor_error: float) -> Tare:
        """N m, with the sign of `rpm`."""
        sign, rpm = math.copysign(1, rpm), abs(rpm)
        if self._friction:
            slope = rotor.friction.per_rpm if rotor.friction else 0.0
            if slope not in self._lines:
                self._lines[slope] = FrictionLine.through(self._friction, slope)
            line = self._lines[slope]
            torque, error = line.at(rpm)
            return Tare(sign * torque, error, "runs", _far("friction", rpm, line.rpms, "rpm"))
        if rotor.friction:
            torque = rotor.friction.constant + rotor.friction.per_rpm * rpm
            return Tare(sign * torque, sensor_error, "rig")
        return Tare(source="none", flags=(flag("no-tare", "Cp lacks the shaft's friction"),))


def _left_out(one: Measurement) -> bool:
    """A plan's `use_as_tare` column keeps out tows of a part of the support, say."""
    columns = {re.sub(r"[^a-z]", "", key.lower()): cell for key, cell in one.facts.extra.items()}
    return columns.get("useastare", "").strip().lower() not in YES


def _point(at: float, load: Load, sign: float) -> list[Point]:
    # The calibration's term is counted once, in the run that the tare is applied to.
    point = (at, sign * load.mean.value, math.hypot(load.mean.error, load.zero.error))
    return [point] if all(map(math.isfinite, point)) else []


def _far(what: str, value: float, tested: Array, units: str) -> tuple[Flag, ...]:
    nearest = min(max(value, tested[0]), tested[-1])
    if 1 / REACH <= value / nearest <= REACH:
        return ()
    detail = f"The {what} at {value:.3g} {units} is taken from tare runs at {nearest:.3g} {units}"
    return (flag("tare-range", detail),)
