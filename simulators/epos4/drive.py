"""The drive behind the protocol: its CiA 402 states, profile-velocity mode and protections."""

from __future__ import annotations

import math
from collections.abc import Callable
from enum import IntEnum

from simulators.bench import Bench
from simulators.epos4.dictionary import (
    OBJECTS,
    QUICK_STOP_FUNCTION,
    RPM_UNIT,
    Code,
    Key,
    Refusal,
    entry_at,
)
from simulators.truth import Epos4Truth
from simulators.world import STEP
from simulators.world.power import Servo
from simulators.world.rotor import RPM, Rotor

OVERCURRENT = 0x2310
OVERVOLTAGE = 0x3210
_PROFILE_VELOCITY = 3
_HALT, _RESET = 0x100, 0x80
_BAUDS = (9600, 14400, 19200, 38400, 57600, 115200)
_WINDING_TIME = 40.0
_AVERAGING = 1 - math.exp(-2 * math.pi * 5 * STEP)


class State(IntEnum):
    """As the statusword shows them."""

    DISABLED = 0x40
    READY = 0x21
    SWITCHED_ON = 0x23
    ENABLED = 0x27
    QUICK_STOP = 0x07
    FAULT = 0x08


class Drive:
    """Speeds in its dictionary are the motor's. Only profile-velocity mode moves the motor."""

    def __init__(self, name: str, truth: Epos4Truth, bench: Bench) -> None:
        self.state = State.DISABLED
        self.error = 0
        self._name = name
        self._truth = truth
        self._bench = bench
        self._world = world = bench.world
        self._ratio = -truth.gear if truth.reverse else truth.gear
        self._torque_per_amp = truth.torque_constant * truth.gear
        loss = truth.resistance / self._torque_per_amp**2
        self._servo = Servo(truth.inertia, truth.friction, loss)
        self._rotor: Rotor | None = world.rotors[truth.rotor] if truth.rotor else None
        if self._rotor:
            self._rotor.servo = self._servo
        self._angle = world.column("rotor_angle" if truth.rotor else "nothing", truth.rotor)
        self._speed = world.column("rotor_speed" if truth.rotor else "nothing", truth.rotor)
        self._values = {key: entry.default for key, entry in OBJECTS.items()} | self._set_up()
        self._live = self._live_objects()
        self._history: list[int] = []
        self._latched = 0.0
        self._clamped = False
        self._leaving_for: State | None = None
        self._enabling: float | None = None
        self._heat = self._average_speed = 0.0
        world.controllers.append(self._control)
        if truth.start_rpm and self._rotor:
            self._found_turning(self._rotor)

    def _set_up(self) -> dict[Key, int]:
        truth = self._truth
        values = {
            (0x2000, 0): truth.node,
            (0x2201, 2): max(58000, round(1010 * self._bench.truth.faults.overvoltage)),
            (0x3000, 5): truth.counts,
            (0x3001, 1): round(truth.nominal_current * 1e3) or 1,
            (0x3001, 2): round(truth.current_limit * 1e3),
            (0x3001, 5): round(truth.torque_constant * 1e6),
            (0x3010, 1): truth.counts // 4,
            (0x607F, 0): min(50000 * 10**-truth.velocity_exponent, 2**31 - 1),
            (0x60A9, 0): RPM_UNIT | (truth.velocity_exponent & 0xFF) << 24,
        }
        if truth.baud in _BAUDS:
            values[0x2002, 0] = _BAUDS.index(truth.baud)
        if truth.quick_stop_input:
            values[0x3142, 4] = QUICK_STOP_FUNCTION
        return values

    def _found_turning(self, rotor: Rotor) -> None:
        rotor.speed = self._servo.demand = self._average_speed = self._truth.start_rpm / RPM
        self._latched = self._truth.start_rpm * self._ratio
        self._values[0x60FF, 0] = round(self._latched / self._unit)
        self._values[0x6060, 0] = _PROFILE_VELOCITY
        self._values[0x6040, 0] = 0x0F
        self._enter(State.ENABLED)

    @property
    def powered(self) -> bool:
        return self._servo.powered

    @property
    def quick_stopped(self) -> bool:
        return self.state == State.QUICK_STOP

    @property
    def _unit(self) -> float:
        """The velocity unit in rpm."""
        return 10.0 ** int.from_bytes([self._values[0x60A9, 0] >> 24], signed=True)

    @property
    def _amps(self) -> float:
        return self._servo.torque / self._truth.torque_constant / self._ratio

    def _live_objects(self) -> dict[Key, Callable[[], float]]:
        values, truth = self._values, self._truth

        def signal(column: int) -> float:
            return self._world.value(column, self._bench.timeline.now) * self._ratio

        def per_mille() -> float:
            return 1e6 * self._amps / values[0x3001, 1]

        def position() -> int:
            return truth.start_position + math.floor(signal(self._angle) / 360 * truth.counts)

        return {
            (0x1001, 0): lambda: {0: 0, OVERCURRENT: 0x03, OVERVOLTAGE: 0x05}[self.error],
            (0x1003, 0): lambda: len(self._history),
            (0x2200, 1): lambda: 10 * self._world.supply.voltage,
            (0x30D1, 1): lambda: 1e3 * self._amps,
            (0x30D1, 2): lambda: 1e3 * self._amps,
            (0x30D2, 1): per_mille,
            (0x30D3, 1): lambda: self._average_speed * RPM * self._ratio / self._unit,
            (0x3141, 1): lambda: 8 * self._stop_input(),
            (0x3200, 1): lambda: 100 * self._heat,
            (0x3201, 1): lambda: 300 + 250 * self._heat,
            (0x603F, 0): lambda: self.error,
            (0x6041, 0): self._statusword,
            (0x6061, 0): lambda: values[0x6060, 0],
            (0x6064, 0): position,
            (0x606B, 0): lambda: self.powered * self._servo.demand * RPM * self._ratio / self._unit,
            (0x606C, 0): lambda: signal(self._speed) / self._unit,
            (0x6076, 0): lambda: values[0x3001, 1] * values[0x3001, 5] // 1000,
            (0x60FD, 0): lambda: self._stop_input() << QUICK_STOP_FUNCTION,
            (0x6077, 0): per_mille,
        }

    def read(self, key: Key) -> int:
        if live := self._live.get(key):
            return round(live())
        entry_at(key)
        if key[0] == 0x1003:
            return self._history[key[1] - 1] if key[1] <= len(self._history) else 0
        return self._values[key]

    def write(self, key: Key, value: int) -> None:
        entry = entry_at(key)
        if entry.access == "ro":
            raise Refusal(Code.READ_ONLY)
        if entry.access == "off" and self.powered:
            raise Refusal(Code.WRONG_STATE)
        refuses = key == (0x60FF, 0) and self._truth.too_fast == "refuse"
        if (entry.allowed is not None and value not in entry.allowed) or (
            refuses and abs(value) > self._values[0x607F, 0]
        ):
            raise Refusal(Code.OUT_OF_RANGE)
        was, self._values[key] = self._values[key], value
        if key == (0x6040, 0):
            self._command(value, was)
        elif key == (0x1003, 0):
            self._history.clear()
        self._aim()

    def fail(self, error: int) -> None:
        self.error = error
        self._history = [error, *self._history[:4]]
        self._enter(State.FAULT)

    def _statusword(self) -> int:
        servo = self._servo
        rpm = (self._rotor.speed if self._rotor else 0.0) * RPM * self._truth.gear
        word = int(self.state) | 0x10 * self.powered
        if self.powered and servo.demand == servo.target and not servo.saturated:
            word |= 1 << 10
        if self.powered and (servo.saturated or self._clamped or self._heat >= 1):
            word |= 1 << 11
        if self._values[0x6060, 0] == _PROFILE_VELOCITY and abs(rpm) < 0.5:
            word |= 1 << 12
        return word

    def _stop_input(self) -> bool:
        """Input 4 asks for a quick stop for as long as the dead-man line is low."""
        wired = self._truth.quick_stop_input and self._values[0x3142, 4] == QUICK_STOP_FUNCTION
        return wired and not self._world.dead_man_line

    def _command(self, word: int, before: int) -> None:
        state = self.state
        # A target takes effect only with the controlword that follows it.
        self._latched = self._values[0x60FF, 0] * self._unit
        if word & _RESET or state == State.FAULT:
            sound = self._world.supply.voltage < self._values[0x2201, 2] / 1e3 - 2
            if state == State.FAULT and word & ~before & _RESET and sound:
                self.error = 0
                self._enter(State.DISABLED)
            return
        if self.powered and (word & 0x0F != 0x0F or word & _HALT or not self._latched):
            self._bench.note_stop(self._name, f"controlword 0x{word:04X}")
        if not word & 0x02:
            self._enter(State.DISABLED)
        elif not word & 0x04:
            self._enter(State.QUICK_STOP if self.powered else State.DISABLED)
        elif not word & 0x01:
            if state != State.QUICK_STOP:
                self._power_down(State.READY, ramp=self._values[0x605B, 0])
        elif not word & 0x08:
            if state not in (State.DISABLED, State.QUICK_STOP):
                self._power_down(State.SWITCHED_ON, ramp=self._values[0x605C, 0])
        elif self.powered:
            self._enter(State.QUICK_STOP if self._stop_input() else State.ENABLED)
        elif state != State.DISABLED and self._enabling is None:
            self._enter(State.SWITCHED_ON)
            self._enabling = self._truth.enable_time

    def _power_down(self, state: State, ramp: int) -> None:
        if self.powered and ramp:
            self._leaving_for = state
        else:
            self._enter(state)

    def _enter(self, state: State) -> None:
        self.state = state
        self._leaving_for = self._enabling = None
        self._servo.powered = state in (State.ENABLED, State.QUICK_STOP)
        self._aim()

    def _aim(self) -> None:
        """Give the servo its target and ramps."""
        values, servo = self._values, self._servo
        moving = self.state == State.ENABLED and values[0x6060, 0] == _PROFILE_VELOCITY
        moving = moving and not (values[0x6040, 0] & _HALT or self._leaving_for)
        rpm = self._latched if moving else 0.0
        most = min(values[0x607F, 0] * self._unit, values[0x6080, 0], values[0x3003, 3])
        self._clamped = abs(rpm) > most
        scale = (1 + self._truth.clock_error * 1e-6) / RPM / self._ratio
        servo.target = min(max(rpm, -most), most) * scale
        braking = values[0x6085 if self.state == State.QUICK_STOP else 0x6084, 0]
        servo.speeding_up = min(values[0x6083, 0], values[0x60C5, 0]) * abs(scale)
        servo.slowing_down = min(braking, values[0x60C5, 0]) * abs(scale)

    def _control(self) -> None:
        values, servo = self._values, self._servo
        if self.state != State.FAULT and self._world.supply.voltage * 1e3 > values[0x2201, 2]:
            self.fail(OVERVOLTAGE)
        if self._enabling is not None:
            self._enabling -= STEP
            if self._enabling <= 0:
                self._enter(State.ENABLED)
        if self.state == State.ENABLED and self._stop_input():
            self._enter(State.QUICK_STOP)
        if self._leaving_for and servo.demand == 0:
            self._enter(self._leaving_for)
        # The I²t protection raises no fault: it only cuts the current to the nominal one.
        nominal = values[0x3001, 1] / 1e3 * self._torque_per_amp
        self._heat += ((servo.torque / nominal) ** 2 - self._heat) * STEP / _WINDING_TIME
        limit = values[0x3001, 2] / 1e3 * self._torque_per_amp
        servo.most_torque = limit if self._heat < 1 else min(limit, nominal)
        if self._rotor:
            self._average_speed += (self._rotor.speed - self._average_speed) * _AVERAGING
