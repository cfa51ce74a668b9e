"""What polled streams share: when to ask, when a value was sampled, and rows made into blocks."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from drivers.base import Block

READ_PERIOD = 0.05
"""About how long one `Device.read` lasts, s."""

# A device is taken to sample about this long after a request's last byte.
_RESPONSE = 0.0005
_GOLDEN = (math.sqrt(5) - 1) / 2


def uneven_waits() -> Iterator[float]:
    """Waits of about `READ_PERIOD` that never fall into step with a device or a USB adapter.

    Some look then comes just after a sample has, which is what the fit of its clock goes by.
    """
    return (READ_PERIOD * (0.8 + 0.4 * (n * _GOLDEN % 1)) for n in itertools.count())


class Schedule:
    """Evenly spaced turns. A late turn is taken at once, and missed ones are not made up."""

    def __init__(self, rate: float, first: float) -> None:
        self._period = 1 / rate
        self.due = first

    def advance(self, taken: float) -> None:
        """The next turn is at least half a period after `taken`, so that rows never bunch."""
        self.due += self._period * max(1, math.ceil((taken - self.due) / self._period + 0.5))


def sample_time(sent: float, heard: float, request: float, reply: float) -> tuple[float, float]:
    """When a device sampled its reply, and the most by which that can be wrong.

    `request` and `reply` are their times on the line. The estimate stays near the request, because
    a USB adapter sends at once but holds what it receives for up to 16 ms.
    """
    earliest, latest = sent + request, heard - reply
    if latest < earliest - 1e-9:  # The link is faster than its nominal baud rate.
        earliest, latest = sent, heard
    time = earliest + min(_RESPONSE, (latest - earliest) / 2)
    return time, max(0.0, latest - time)


class Rows:
    """A polled stream's rows that have not been handed over yet."""

    def __init__(self, stream: str) -> None:
        self._stream = stream
        self._first = 0
        self._times: list[float] = []
        self._rows: list[Sequence[float]] = []
        self._error = 0.0

    def __len__(self) -> int:
        return len(self._rows)

    def add(self, time: float, error: float, values: Sequence[float]) -> None:
        self._times.append(time)
        self._rows.append(values)
        self._error = max(self._error, error)

    def take(self, stamp: float) -> list[Block]:
        """One block, or none if there are no rows."""
        if not self._rows:
            return []
        data = np.array(self._rows, dtype=np.float64)
        block = Block(self._stream, self._first, data, stamp, np.array(self._times), self._error)
        self._first += len(data)
        self._times, self._rows, self._error = [], [], 0.0
        return [block]
