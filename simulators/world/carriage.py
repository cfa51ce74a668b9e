"""The carriage: its ramps, and the ends of its rails."""

from __future__ import annotations

import math
from collections.abc import Callable

from simulators.truth import CarriageTruth


class Carriage:
    """Position is 0 at the start. `stopped` is told each finished move's speed and reach."""

    def __init__(self, truth: CarriageTruth, stopped: Callable[[float, float], None]) -> None:
        self.truth = truth
        self.position = 0.0
        self.speed = 0.0
        self.acceleration = 0.0
        self.hit_end_stop = False
        self._stopped = stopped
        self._demand = 0.0
        self._brakes_itself = False
        self._left_from = 0.0
        self._fastest = 0.0

    def drive(self, speed: float, *, brakes_itself: bool = False) -> None:
        most = self.truth.max_speed
        self._demand = min(max(speed, -most), most) * (1 + self.truth.speed_error)
        self._brakes_itself = brakes_itself

    def go_home(self) -> None:
        """Be back at the start, as if it had been driven there."""
        reach = abs(self.position) / self.truth.tow_length
        if self.speed:
            self._end_move()
        self.position = self.speed = self._demand = self._left_from = 0.0
        self._stopped(-self.truth.return_speed, reach)

    def step(self, dt: float) -> None:
        was = self.speed
        if not (was or self._demand):
            self.acceleration = 0.0
            return
        truth = self.truth
        room = truth.tow_length - self.position
        if self._brakes_itself and was * was / (2 * truth.acceleration) + was * dt >= room:
            self._demand = 0.0
        change = self._demand - was
        most = truth.acceleration * dt
        self.speed = self._demand if abs(change) <= most else was + math.copysign(most, change)
        self.acceleration = (self.speed - was) / dt
        self.position += 0.5 * (was + self.speed) * dt
        if abs(self.speed) > abs(self._fastest):
            self._fastest = self.speed
        if not -truth.end_stop <= self.position <= truth.tow_length + truth.end_stop:
            far = self.position > 0
            self.position = truth.tow_length + truth.end_stop if far else -truth.end_stop
            self.speed = self.acceleration = 0.0
            self.hit_end_stop = True
        if was and self.speed * was <= 0:
            self._end_move()

    def coast(self, seconds: float, dt: float) -> None:
        """Travel on through skipped time."""
        while seconds > 0 and (self.speed or self._demand):
            before = self.position
            stride = min(max(dt, 0.5 * self._cruise()), seconds)
            self.step(stride)
            seconds -= stride
            if self.position == before:
                break

    def _cruise(self) -> float:
        """Seconds for which its speed is sure not to change."""
        if self.speed != self._demand:
            return 0.0
        room = self.truth.tow_length - self.position if self.speed > 0 else self.position
        return room / abs(self.speed) - abs(self.speed) / self.truth.acceleration

    def _end_move(self) -> None:
        self._stopped(self._fastest, abs(self.position - self._left_from) / self.truth.tow_length)
        self._fastest = 0.0
        self._left_from = self.position
