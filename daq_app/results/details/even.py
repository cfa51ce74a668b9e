"""A channel at an even rate of some hundreds of hertz, read in pieces so that hours fit."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from daq_app.analysis.series import Array, Span
from daq_app.errors import InputError
from daq_app.results.details.records import Outline, line
from daq_app.results.options import Calibrations
from daq_app.results.traces import recalibrated, valid_samples
from daq_app.storage.hdf import reading
from daq_app.storage.run import Run

RATE = 200.0
"""Hz. A faster channel is filtered, and thinned to between this and twice this."""
MOST = 2_500_000
PIECE = 1_000_000
"""Samples read at once."""
_MARGIN = 12
"""Thinned samples read beyond each end of a piece, for the filter."""
_SLICES = 500


@dataclass(frozen=True, eq=False)
class Even:
    """Gaps are bridged by straight lines."""

    time: Array
    values: Array
    rate: float

    def within(self, span: Span) -> Even:
        part = span.of(self.time)
        return Even(self.time[part], self.values[part], self.rate)

    def at(self, time: Array) -> Array:
        return np.interp(time, self.time, self.values)

    def outline(self) -> Outline:
        count = len(self.values)
        starts = np.linspace(0, count, min(_SLICES, count), endpoint=False).astype(np.intp)
        return Outline(
            span=Span(float(self.time[0]), float(self.time[-1])),
            low=line(np.minimum.reduceat(self.values, starts)),
            mean=line(np.add.reduceat(self.values, starts) / np.diff(starts, append=count)),
            high=line(np.maximum.reduceat(self.values, starts)),
        )


def read_even(run: Run, channel: str, calibrations: Calibrations = ()) -> Even | None:
    """None if the run lacks the channel, or holds next to nothing of it."""
    from scipy.signal import resample_poly

    try:
        owner, name = run._find(channel)
    except InputError:
        return None
    with reading(run.attached.get(owner, run.path)) as file:
        stream = file["streams"][owner]
        clock = stream["time"]
        if len(clock) < 2 or stream[name].ndim != 1:
            return None
        span, rate = Span(float(clock[0]), float(clock[-1])), float(clock.attrs.get("rate", 0))
        if not 0 < span.length < math.inf:
            return None
        if not (rate > 0 and str(clock.attrs.get("timing")).startswith("sample-clock")):
            rate = (len(clock) - 1) / span.length
    count = round(span.length * rate) + 1
    thin = max(int(rate / RATE), math.ceil(count / MOST), 1)
    piece, margin, pieces, seen = max(PIECE // thin, 1) * thin, _MARGIN * thin, [], False
    for first in range(0, count, piece):
        last = min(first + piece, count)
        time = span.start + np.arange(first - margin, last + margin) / rate
        series = run.series(channel, float(time[0]), float(time[-1]))
        known = valid_samples(recalibrated(series, channel, calibrations))
        values = np.full(len(time), np.nan)
        if len(known[0]):
            values, seen = np.interp(time, *known), True
        if thin > 1:
            # About its first value, so that a dead channel stays exactly flat.
            values = values[0] + resample_poly(values - values[0], 1, thin, window=("kaiser", 8.0))
        pieces.append(values[_MARGIN : _MARGIN + math.ceil((last - first) / thin)])
    if not seen:
        return None
    values = np.concatenate(pieces)
    time = span.start + np.arange(len(values)) * (thin / rate)
    if (lost := np.isnan(values)).any():
        values[lost] = np.interp(time[lost], time[~lost], values[~lost])
    return Even(time, values, rate / thin)
