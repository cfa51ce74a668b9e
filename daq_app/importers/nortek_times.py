"""Gives a Nortek file's samples their times, from its counters and its clock."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from drivers.base import Floats
from drivers.nortek.decoder import Samples
from drivers.nortek.packets import Ints

_WRAP = 256
_STEPPED_BACK = "the instrument's clock stands still or steps back; times there follow the rate"


@dataclass(frozen=True, eq=False)
class Timed:
    """Seconds from the first sample."""

    time: Floats
    rate: float
    start: float = math.nan
    """The instrument's clock at the first sample."""
    bursts: list[int] = field(default_factory=list)
    """The first row of each."""
    notes: tuple[str, ...] = ()


def clocked_times(clock: Floats, rate: float, burst: int = 0) -> Timed:
    """Of samples that each carry the clock."""
    steps = np.diff(clock)
    forward = steps > 0
    rate = rate or (1 / float(np.median(steps[forward])) if forward.any() else 1.0)
    time = np.concatenate(([0.0], np.cumsum(np.where(forward, steps, 1 / rate)))).round(6)
    bursts = []
    if burst:
        bursts = [0]
        for row in (np.flatnonzero(np.diff(time) > 1.5 / rate) + 1).tolist():
            if time[row] - time[bursts[-1]] >= burst / rate:
                bursts.append(row)
    return Timed(time, rate, float(clock[0]), bursts, () if forward.all() else (_STEPPED_BACK,))


def vector_times(samples: Samples, rate: float, burst: int, interval: float) -> Timed:
    """A burst begins at its header's clock, and the counter goes on from 0 there."""
    time, rows = np.empty(len(samples)), []
    start, previous, end, back = math.nan, math.nan, -1 / rate, False
    for first, number, clock, shown in _bursts(samples, rate, burst if interval else 0):
        if math.isnan(clock) and burst and interval and not math.isnan(previous):
            steps = 1 if math.isnan(shown) else max(round((shown - previous) / interval), 1)
            clock = previous + interval * steps
        if math.isnan(clock):
            clock = shown
        elif number[0] and shown - clock > max(_WRAP / rate - 2.5, 2.5):
            # Its beginning was lost.
            number = number + _WRAP * round((shown - clock) * rate / _WRAP)
        straight_on = end + (1 - number[0]) / rate
        if math.isnan(start):
            start = clock - straight_on
        begins = clock - start if first else straight_on
        if not begins >= straight_on - 0.5 / rate:
            back |= not math.isnan(begins)
            begins = straight_on
        part = time[first : first + len(number)]
        np.divide(number, rate, out=part)
        part += begins
        previous, end = clock, begins + number[-1] / rate
        rows.append(first)
    return Timed(time, rate, start, rows if burst or rows[1:] else [], (_STEPPED_BACK,) * back)


def _bursts(samples: Samples, rate: float, burst: int) -> Iterator[tuple[int, Ints, float, float]]:
    """Each one's first row, its samples' numbers in it, its header's clock, and its start as the
    system packets show it. Either clock may be NaN."""
    assert samples.counter is not None
    count = len(samples)
    headers = dict(zip(samples.headers.row.tolist(), samples.headers.clock.tolist(), strict=True))
    seen = (samples.system.row < count) & np.isfinite(samples.system.clock)
    ticks, seconds = samples.system.row[seen], samples.system.clock[seen]
    for first, last in pairwise(sorted({0, count, *headers})):
        while first < last:
            part = slice(*np.searchsorted(ticks, (first, last)))
            at, clocks = ticks[part] - first, seconds[part]
            lead = int(samples.counter[first]) if first or first in headers else 0
            number = samples.number[first:last]
            number = number + shift if (shift := lead - number[0]) else number
            number = _with_wraps(number, at, clocks, rate)
            # A jump past the end of a burst leads into one whose header was lost.
            if burst and (beyond := (np.diff(number) > 1) & (number[1:] >= burst)).any():
                number = number[: beyond.argmax() + 1]
            # The first system packet comes a second after the header.
            own = at < len(number)
            shown = clocks[own][0] - number[at[0]] / rate - 1 if own.any() else math.nan
            yield first, number, headers.get(first, math.nan), float(shown)
            first += len(number)


def _with_wraps(number: Ints, ticks: Ints, seconds: Floats, rate: float) -> Ints:
    """Adds the whole turns of the counter that were lost, by the clock of the system packets."""
    if len(ticks) < 2:
        return number
    wraps = np.rint((np.diff(seconds) * rate - np.diff(number[ticks])) / _WRAP).astype(np.int64)
    if not np.any(wraps > 0):
        return number
    added = np.zeros(len(number), np.int64)
    for index in np.flatnonzero(wraps > 0).tolist():
        before, after = ticks[index : index + 2]
        jumps = np.flatnonzero(np.diff(number[before : after + 1]) > 1)
        # With no jump in the counter, the loss is put after the earlier packet's own second.
        row = before + 1 + jumps[0] if len(jumps) else min(before + round(rate), after)
        added[row] += _WRAP * wraps[index]
    return number + np.cumsum(added)
