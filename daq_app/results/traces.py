"""A run's channels on one even grid, read a piece at a time so that hours fit in memory."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daq_app.analysis.series import Array, Span
from daq_app.errors import InputError
from daq_app.results.flow.probes import inflow
from daq_app.results.options import Calibrations
from daq_app.storage.hdf import reading
from daq_app.storage.run import Run, Series

STEP = 0.01
"""s. The samples of a step are averaged, so no mean is changed."""
MOST_STEPS = 1_200_000
PIECE = 12_000
"""Steps read at once."""


@dataclass(frozen=True, eq=False)
class Trace:
    """A channel on the grid. Across a gap and beyond its ends, `values` are interpolated."""

    name: str
    values: Array
    missing: NDArray[np.bool_]
    extent: Span
    low: NDArray[np.float32]
    """The least sample of each step; NaN if it has none."""
    high: NDArray[np.float32]
    attributes: dict[str, Any]

    def range(self, part: slice) -> tuple[float, float]:
        """The least sample and the greatest; NaN if there is none."""
        least = np.fmin.reduce(self.low[part], initial=np.nan)
        return float(least), float(np.fmax.reduce(self.high[part], initial=np.nan))

    def number(self, attribute: str) -> float:
        """A numeric attribute of the channel, or 0."""
        value = self.attributes.get(attribute)
        return float(value) if isinstance(value, int | float) and math.isfinite(value) else 0.0


class Grid:
    """Even times over the whole of a run."""

    def __init__(self, run: Run, calibrations: Calibrations = ()) -> None:
        self._run, self._calibrations = run, calibrations
        with reading(run.path) as file:
            clocks = [stream["time"] for stream in file["streams"].values()]
            ends = [float(clock[i]) for clock in clocks if len(clock) for i in (0, -1)]
        ends = [end for end in ends if math.isfinite(end)] or [0.0]
        self.record = Span(min(ends), max(ends))
        self.step = max(STEP, self.record.length / MOST_STEPS)
        steps = int(self.record.length / self.step) + 1
        self.time = self.record.start + self.step * (np.arange(steps, dtype=np.float64) + 0.5)

    def trace(self, name: str | None, *, flow: bool = False) -> Trace | None:
        """None if the run lacks the channel, or holds next to nothing of it. With `flow`, a flow
        probe's channel is despiked, and a profiler's is averaged over depth."""
        if name is None or not any(name in (c, c.rpartition("/")[2]) for c in self._run.channels):
            return None
        steps = len(self.time)
        low, high = np.full((2, steps), np.nan, np.float32)
        times, values = [], []
        for series in self._pieces(name, flow):
            if series.values.ndim != 1:
                raise InputError(f"{self._run.path}: {name} is a profile; name a single channel")
            t, v = valid_samples(series)
            if len(t):
                step = np.minimum((t - self.record.start) / self.step, steps - 1).astype(np.intp)
                starts = np.flatnonzero(np.diff(step, prepend=-1))
                counts = np.diff(starts, append=len(t))
                times.append(np.add.reduceat(t, starts) / counts)
                values.append(np.add.reduceat(v, starts) / counts)
                low[step[starts]] = np.minimum.reduceat(v, starts)
                high[step[starts]] = np.maximum.reduceat(v, starts)
        if sum(map(len, times)) < 2:
            return None
        t = np.concatenate(times)
        # A polled device misses a reading now and then, which is no gap.
        polled = not str(series.attributes.get("timing")).startswith("sample-clock")
        spacing = np.diff(t)
        longest = max(5 * float(np.median(spacing)), 0.5 if polled else 0.0)
        within = np.clip(np.searchsorted(t, self.time) - 1, 0, len(spacing) - 1)
        outside = (self.time < t[0] - longest) | (self.time > t[-1] + longest)
        return Trace(
            name,
            np.interp(self.time, t, np.concatenate(values)),
            (spacing[within] > longest) | outside,
            Span(float(t[0]), float(t[-1])),
            low,
            high,
            series.attributes | {"units": series.units},
        )

    def _pieces(self, name: str, flow: bool) -> Iterator[Series]:
        if flow and all(name != line[0] for line in self._calibrations):
            whole = inflow(self._run, name)
            within = self.record.of(whole.time)
            yield replace(whole, time=whole.time[within], values=whole.values[within])
            return
        for first in range(0, len(self.time), PIECE):
            start, end = self.record.start + self.step * np.array([first, first + PIECE])
            series = self._run.series(name, float(start), float(end))
            yield recalibrated(series, name, self._calibrations)


def recalibrated(series: Series, name: str, calibrations: Calibrations) -> Series:
    """With the later calibration of the channel `name`, if there is one."""
    lines = {channel: line for channel, *line in calibrations}
    if name not in lines or not (was := series.attributes.get("gain")):
        return series
    gain, offset, uncertainty = lines[name]
    raw = (series.values - series.attributes.get("offset", 0.0)) / was
    line = {"gain": gain, "offset": offset, "uncertainty": uncertainty}
    return replace(series, values=raw * gain + offset, attributes=series.attributes | line)


def valid_samples(series: Series) -> tuple[Array, Array]:
    # Beyond float32, a reading is a device's code for no value.
    valid = np.isfinite(series.time) & (np.abs(series.values) < 1e30)
    return series.time[valid], series.values[valid].astype(np.float64)
