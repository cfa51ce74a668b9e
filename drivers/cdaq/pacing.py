"""Decides when to read and how much, so that a read is waiting when its last sample arrives."""

from __future__ import annotations

import math
from collections import deque

BLOCK = 0.05  # s
LEAD = 0.002  # s by which a read is asked for before it is due
_DRIFT = 200e-6  # the most by which the chassis's clock is taken to lag the PC's
_LONGEST_READ = 2.0  # s
_LARGEST_READ = 1_000_000  # values
_MEASURE_EVERY = 20  # reads


class Pacer:
    """Follows `origin`, the earliest `stamp - count / rate` seen."""

    def __init__(self, rate: float, channels: int, started: float) -> None:
        self.rate = rate
        self.block = max(1, round(BLOCK * rate))
        self.most = max(self.block, min(int(_LONGEST_READ * rate), _LARGEST_READ // channels))
        self.count = 0
        self.origin = started  # a guess, until the first samples come
        self._stamp = started
        self._reads = 0
        self._gain = 0.0
        self._costs: deque[float] = deque(maxlen=3)

    @property
    def settled(self) -> bool:
        """The last read bore `origin` out, so no backlog is hidden."""
        return self._reads > 1 and self._gain < LEAD

    def due(self) -> float:
        """When the next block should be in hand."""
        return self.origin + (self.count + self.block) / self.rate

    def wake(self) -> float:
        """When to ask for the next block."""
        # A read that takes longer than the lead never waits for its samples, and `origin` would
        # creep later for ever. So now and then one is asked for late, to see what a read costs.
        if self._reads % _MEASURE_EVERY == _MEASURE_EVERY - 1 and self.settled:
            return self.due()
        # A read that came early hints at a backlog, which doubling the lead soon uses up.
        return self.due() - LEAD - min(self._costs, default=0.0) - 2 * self._gain

    def unread(self, now: float) -> int:
        return max(0, math.floor((now - self.origin) * self.rate) - self.count)

    def size(self, now: float) -> int:
        """One block, or after a stall as many as are waiting."""
        return max(1, min(self.unread(now), self.most) // self.block) * self.block

    def got(self, rows: int, asked: float, stamp: float) -> None:
        if rows == self.block and asked >= self.due():
            self._costs.append(min(stamp - asked, BLOCK))
        seen = stamp - (self.count + rows) / self.rate
        expected = self.origin + _DRIFT * (stamp - self._stamp) if self.count else seen
        self.origin = min(seen, expected)
        self._gain = expected - self.origin
        self.count += rows
        self._stamp = stamp
        self._reads += 1
