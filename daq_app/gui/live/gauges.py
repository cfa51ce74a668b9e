"""The figures of the large read-outs. They guide the eye; results come from the run file."""

from __future__ import annotations

import math
from dataclasses import dataclass
from math import nan

from daq_app.analysis import performance
from daq_app.analysis.tare import drag_at
from daq_app.config.rig import AutoCarriage, Rig, Rotor
from daq_app.config.row import PlanRow
from daq_app.engine.layout import CARRIAGE_SPEED
from daq_app.engine.messages import Status
from daq_app.gui.live.history import History

_SMOOTHING = 1.0
_SLOWEST_TURN = 6.0
# Below this many m/s a coefficient is only noise over nothing.
_CREEP = 0.05


@dataclass(frozen=True)
class Figures:
    """One rotor at one moment. What is not known is NaN."""

    speed: float = nan
    nominal: bool = False
    """The speed, and the position too, follow from the set point and are not measured."""
    position: float = nan
    rpm: float = nan
    tsr: float = nan
    thrust: float = nan
    torque: float = nan
    zeroed: bool = False
    power: float = nan
    cp: float = nan
    ct: float = nan


class Gauges:
    def __init__(self, rig: Rig, history: History) -> None:
        self._rig, self._history = rig, history
        self._density = rig.water.rho
        self._status = Status()
        self._row: PlanRow | None = None
        self._zeros: dict[str, float] = {}
        self._towing_since: float | None = None
        self._position = nan

    def follow(self, status: Status, row: PlanRow | None) -> None:
        """Take in each status, with the row that is being run."""
        before, self._status, self._row = self._status, status, row
        if row and status.phase == "log":
            self.take_zero()
        # A manual tow gets its countdown at the moment when the engine sees it begin.
        if row and row.speed and status.phase == "tow" and status.remaining is not None:
            if self._towing_since is None:
                self._towing_since = status.time
            length = self._rig.carriage.tow_length if self._rig.carriage else nan
            self._position = min(length, (status.time - self._towing_since) * row.speed)
            return
        self._towing_since = None
        returned = before.phase == "return" and status.phase not in ("return", "safe-stop")
        if returned or (row and row.speed and status.phase == "log"):
            self._position = 0.0
        elif status.phase == "safe-stop" and status.moving:
            self._position = nan

    def take_zero(self) -> bool:
        """Take the present loads as zero. False, and nothing is taken, unless the rig is still."""
        if self._status.moving:
            return False
        for rotor in self._rig.rotors.values():
            for channel in (rotor.thrust, rotor.torque):
                if channel and not math.isnan(mean := self._mean(channel, _SMOOTHING)):
                    self._zeros[channel] = mean
        return bool(self._zeros)

    def figures(self, rotor: Rotor) -> Figures:
        values, row = self._status.values, self._row
        rpm = values.get(rotor.speed, nan)
        seconds = self._smoothing(rpm)
        thrust, torque = (
            self._mean(channel, seconds) - self._zeros.get(channel, 0.0)
            for channel in (rotor.thrust or "", rotor.torque)
        )
        zeroed = rotor.torque in self._zeros
        friction = rotor.friction
        lost = friction.constant + friction.per_rpm * abs(rpm) if friction else 0.0
        power = (torque + lost) * rpm * performance.RPM if zeroed else nan
        carriage = self._rig.carriage
        if isinstance(carriage, AutoCarriage):
            speed, position = values.get(CARRIAGE_SPEED, nan), values.get(carriage.position, nan)
        else:
            speed, position = self._nominal_speed(), self._position
        nominal = not isinstance(carriage, AutoCarriage)
        if rotor.inflow and carriage is None:
            speed, nominal = abs(self._mean(rotor.inflow, seconds)), False
        tsr = cp = ct = nan
        if speed > _CREEP and (row is None or row.kind == "turbine"):
            tsr = rotor.tsr_at(rpm, speed)
            cp = performance.power_coefficient(power, speed, rotor.area, self._density)
            drag = drag_at(rotor.tare_drag, speed) if rotor.tare_drag else 0.0
            if zeroed:
                ct = performance.force_coefficient(thrust - drag, speed, rotor.area, self._density)
        return Figures(speed, nominal, position, rpm, tsr, thrust, torque, zeroed, power, cp, ct)

    def _nominal_speed(self) -> float:
        flowing = self._towing_since is not None if self._rig.carriage else self._status.moving
        return self._row.speed if flowing and self._row and self._row.speed else nan

    def _smoothing(self, rpm: float) -> float:
        """Whole waves, or else whole revolutions, so that the read-outs stand still."""
        period = self._row.wave_period if self._row else None
        if period is None and abs(rpm) > _SLOWEST_TURN:
            period = 60 / abs(rpm)
        return period * math.ceil(_SMOOTHING / period) if period else _SMOOTHING

    def _mean(self, channel: str, seconds: float) -> float:
        return self._history.mean(channel, seconds) if channel in self._status.values else nan
