"""The last minute of each channel, a summary a block, for interlocks and the procedure."""

from __future__ import annotations

import threading
from collections import deque
from itertools import takewhile
from typing import NamedTuple

from daq_app.engine.messages import Samples
from drivers.base import Clock, Floats

_KEPT = 65.0
# A reading older than this, and than three of its own intervals, is no longer the truth.
_STALE = 0.5


class Summary(NamedTuple):
    time: float
    mean: float
    least: float
    most: float
    last: float


def _summary(time: float, values: Floats) -> Summary:
    mean = float(values.sum()) / len(values)
    return Summary(time, mean, float(values.min()), float(values.max()), float(values[-1]))


class Readings:
    """Any thread may call."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._lock = threading.Lock()
        self._history: dict[str, deque[Summary]] = {}
        self._intervals: dict[str, float] = {}

    def add(self, samples: Samples, rate: float) -> None:
        time = float(samples.time[-1])
        with self._lock:
            for name, values in samples.values.items():
                history = self._history.setdefault(name, deque())
                history.append(_summary(time, values))
                self._intervals[name] = 1 / rate
                while history[0].time < time - _KEPT:
                    history.popleft()

    def forget(self, name: str) -> None:
        with self._lock:
            self._history.pop(name, None)

    def recent(self, name: str, seconds: float) -> list[Summary]:
        """Newest first, back to `seconds` before the newest. Empty if the channel is stale."""
        with self._lock:
            history = self._history.get(name)
            if not history:
                return []
            newest = history[-1].time
            if self._clock.now() - newest > _STALE + 3 * self._intervals[name]:
                return []
            return list(takewhile(lambda s: s.time >= newest - seconds, reversed(history)))

    def value(self, name: str) -> float | None:
        recent = self.recent(name, 0)
        return recent[0].last if recent else None

    def mean(self, name: str, seconds: float) -> float | None:
        recent = self.recent(name, seconds)
        return sum(summary.mean for summary in recent) / len(recent) if recent else None

    def spread(self, name: str, seconds: float) -> float:
        """From the least to the most; 0 for a stale channel."""
        recent = self.recent(name, seconds)
        return max(s.most for s in recent) - min(s.least for s in recent) if recent else 0.0

    def slope(self, name: str, seconds: float) -> float | None:
        """Change a second."""
        recent = self.recent(name, seconds)
        if not recent or (span := recent[0].time - recent[-1].time) < seconds / 3:
            return None
        return (recent[0].last - recent[-1].last) / span

    def values(self) -> dict[str, float]:
        """Each fresh channel's mean over a quarter of a second, for read-outs."""
        with self._lock:
            names = list(self._history)
        return {name: mean for name in names if (mean := self.mean(name, 0.25)) is not None}
