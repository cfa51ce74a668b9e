"""Starts, stops and watches the motor of a Zeta indexer. Speeds are motor turns a second."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

from drivers.base import Clock, DeviceError
from drivers.clock import Turnstile
from drivers.zeta.link import Link, Reply
from drivers.zeta.settings import ZetaSettings

# Bits of the axis status, TAS, counted from 1.
_MOVING, _BACKWARDS, _STALL, _SHUT_DOWN, _DRIVE_FAULT = 1, 2, 12, 13, 14
_HARD_LIMIT = (
    "an end-of-travel input is active",
    "Release its switch, or set limits = false in the rig if none is wired",
)
_SOFT_LIMIT = ("a software travel limit was reached", "Put LS0 in its start-up program")
_FAULTS = {
    _DRIVE_FAULT: (
        "the drive has shut itself down, as on a short circuit, overheating or low mains voltage",
        "See its lamps, check the motor's wiring, and let it cool",
    ),
    _STALL: ("the motor has stalled", "Lower the load or the ramp, or raise its current"),
    15: _HARD_LIMIT,
    16: _HARD_LIMIT,
    17: _SOFT_LIMIT,
    18: _SOFT_LIMIT,
}
_RESOLUTION = 1e-4
_SET_TRIES = 3


class Status(NamedTuple):
    bits: frozenset[int] = frozenset({_SHUT_DOWN})
    time: float = -math.inf

    @property
    def moving(self) -> bool:
        return _MOVING in self.bits

    @property
    def powered(self) -> bool:
        return not self.bits & {_SHUT_DOWN, _DRIVE_FAULT}


class _Overtaken(Exception):
    """A stop has been asked for since this start was."""


class Motion:
    """Any of the clock's threads may call. A stop waits for no other command, and ends a start.

    The indexer can neither turn about nor drop its power in motion. So it is stopped first, and
    `poll` does the rest once it is still.
    """

    def __init__(self, name: str, settings: ZetaSettings, link: Link, clock: Clock) -> None:
        self._name = name
        self._settings = settings
        self._link = link
        self._clock = clock
        self._one_command = Turnstile(clock)
        self._ramp = max(_RESOLUTION, settings.motor_rpm(settings.ramp) / 60)
        self._last_stop = object()
        self.status = Status()
        self._begin()

    def _begin(self) -> None:
        self._at_rest: Callable[[], None] | None = None
        self._started: float | None = None
        self._excused: frozenset[int] = frozenset()

    def connect(self) -> None:
        """A motor that is found turning turns on, but will stop on the rig's ramp."""
        self._begin()
        self._link.ask("AD", [f"AD{self._ramp:.4f}"])
        self._ask_status()

    @property
    def fault(self) -> tuple[str, str] | None:
        found = self.status.bits - self._excused
        return next((words for bit, words in _FAULTS.items() if bit in found), None)

    @property
    def stopped_by_itself(self) -> bool:
        started, status = self._started, self.status
        return started is not None and status.time > started and not status.moving

    def poll(self) -> None:
        if reply := self._link.try_to_ask("TAS"):
            self._note(reply)
        if self._at_rest and not self.status.moving:
            with self._one_command:
                action, self._at_rest = self._at_rest, None
                if action is not None:  # Another command may have come first.
                    action()

    def spin(self, speed: float) -> None:
        last_stop = self._last_stop

        def still_wanted() -> None:
            if self._last_stop is not last_stop:
                raise _Overtaken

        def go() -> None:
            with suppress(_Overtaken):
                self._go(speed, still_wanted)

        with self._one_command:
            self._at_rest = None
            self._ask_status()
            self._raise_fault()
            same_way = (_BACKWARDS in self.status.bits) == (speed < 0)
            running = self._started is not None and same_way and abs(speed) >= _RESOLUTION
            if self.status.moving and not running:
                self._stop()
                self._at_rest = go
            else:
                go()

    def _go(self, speed: float, check: Callable[[], None]) -> None:
        if not self.status.moving:
            self._started = None
            limits = [] if self._settings.limits else ["LH0"]
            self._set("MC", 1, check, ["SCALE0", "ENC0", "COMEXC1", *limits], "d")
            self._set("A", self._ramp, check)
            self._set("AD", self._ramp, check)
        if not self.status.powered:
            refusal = self._ask_status(["DRIVE1"], check)
            self._raise_fault()
            if not self.status.powered:
                raise self._refused("power the motor", refusal)
        if abs(speed) < _RESOLUTION:
            return
        self._set("V", abs(speed), check)
        direction = [] if self.status.moving else ["D-" if speed < 0 else "D+"]
        refusal = self._ask_status([*direction, "GO"], check)
        if not self.status.moving:  # It begins at its next cycle.
            self._ask_status()
        check()
        if refusal or not self.status.moving or (_BACKWARDS in self.status.bits) != (speed < 0):
            self._stop()
            self._excused = frozenset()
            self._raise_fault()
            raise self._refused("turn as asked", refusal)
        self._started = self.status.time

    def _set(
        self,
        name: str,
        value: float,
        check: Callable[[], None],
        before: Sequence[str] = (),
        form: str = ".4f",
    ) -> None:
        """The line has no checksum, so a value is read back before the motor goes by it."""
        for _ in range(_SET_TRIES):
            reply = self._link.ask(name, [*before, f"{name}{value:{form}}"], check)
            # It keeps a value as a whole number of steps.
            if math.isclose(float(reply.value), value, rel_tol=1e-3, abs_tol=5 * _RESOLUTION):
                return
        raise self._refused(f"take {name}{value:{form}}", reply.refusal)

    def halt(self) -> None:
        self._last_stop = object()
        self._at_rest = None
        self._stop()

    def _stop(self) -> None:
        self._started = None
        # Twice, as nothing shows that noise has spoilt one.
        self._ask_status(["S", "S"])

    def release(self) -> None:
        self.halt()
        with self._one_command:
            if self.status.moving:
                self._at_rest = self._power_off
            else:
                self._power_off()

    def _power_off(self) -> None:
        refusal = self._ask_status(["DRIVE0"])
        if self.status.powered:
            raise self._refused("take the motor's power off", refusal)

    def reset_fault(self) -> None:
        with self._one_command:
            self._ask_status()
            if _DRIVE_FAULT in self.status.bits:
                # Powering it is what clears the fault. It is then left as the fault left it.
                self._stop()
                self._ask_status(["DRIVE1"])
                if self.status.powered:
                    self._power_off()
            # A stall's and a limit's bits may stay set until the next start.
            self._excused = self.status.bits - {_DRIVE_FAULT}
            if not self.status.moving:
                self._started = None
            self._raise_fault()

    def _ask_status(
        self, after: Sequence[str] = (), check: Callable[[], None] | None = None
    ) -> str:
        reply = self._link.ask("TAS", after, check)
        self._note(reply)
        return reply.refusal

    def _note(self, reply: Reply) -> None:
        if reply.time >= self.status.time:  # Another thread may have newer news by now.
            digits = reply.value.replace("_", "")
            bits = frozenset(n for n, digit in enumerate(digits, 1) if digit == "1")
            self.status = Status(bits, reply.time)
            self._excused &= bits

    def _raise_fault(self) -> None:
        if fault := self.fault:
            raise DeviceError(self._name, *fault)

    def _refused(self, what: str, refusal: str) -> DeviceError:
        return DeviceError(
            self._name,
            f"the indexer would not {what}" + (f" (it says {refusal})" if refusal else ""),
            "Check that its P-CUT input is grounded and any stop button released, and that the "
            "speed and ramp are within its limits",
        )
