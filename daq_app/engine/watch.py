"""The interlocks that look at every sample: overload, and a saturated or dead flat sensor."""

from __future__ import annotations

from collections import deque

import numpy as np

from daq_app.config.rig import Rig
from daq_app.engine.alarms import Alarms
from daq_app.engine.messages import Level
from drivers.base import Channel, Floats

# An oscillating overload is never long at a stretch, so time over a level is added up within a
# window of this many persistences.
_WINDOW = 10
# A warning stays this many seconds, so that a load which sways about its rating warns once.
_LINGER = 5.0
_SATURATED, _NEARLY_SATURATED = 0.99, 0.9


def level_of(value: float, warn: float, trip: float) -> Level | None:
    return "trip" if value > trip else "warning" if value > warn else None


class _Persistent:
    """Judges magnitudes against two levels, letting short spikes pass."""

    def __init__(self, warn: float, trip: float, persistence: float, rate: float) -> None:
        self._levels = (warn, trip)
        self._needed = max(1, round(persistence * rate))
        self._linger = _LINGER * rate
        self._count = 0
        self._warned_at = -np.inf
        self._over: deque[tuple[int, int, int, float]] = deque()
        self.peak = 0.0

    def judge(self, values: Floats) -> Level | None:
        magnitudes = np.abs(values)
        while self._over and self._over[0][0] <= self._count - _WINDOW * self._needed:
            self._over.popleft()
        self._count += len(values)
        # Written so that NaN counts as over: a sensor that gives no number protects nothing.
        if not (peak := float(magnitudes.max())) <= self._levels[0]:
            warn, trip = (int((~(magnitudes <= level)).sum()) for level in self._levels)
            self._over.append((self._count, warn, trip, peak))
        if self._over and sum(over[1] for over in self._over) >= self._needed:
            self._warned_at = self._count
            self.peak = max(over[3] for over in self._over)
            if sum(over[2] for over in self._over) >= self._needed:
                return "trip"
        return "warning" if self._count - self._warned_at < self._linger else None


class ChannelWatch:
    def __init__(self, rig: Rig, channel: Channel, units: str, rate: float, alarms: Alarms) -> None:
        self._name, self._units, self._rate = channel.name, units, rate
        self._alarms = alarms
        self._levels = rig.interlocks
        sensor = rig.channel(channel.name)
        self._load = self._clipping = None
        persistence = rig.interlocks.persistence
        if sensor.rated or sensor.trip or sensor.limit:
            trip = sensor.trip or sensor.limit or np.inf
            self._load = _Persistent(sensor.rated or 0.9 * trip, trip, persistence, rate)
        if scale := channel.full_scale:
            warn, trip = _NEARLY_SATURATED * scale, _SATURATED * scale
            self._clipping = _Persistent(warn, trip, persistence, rate)
        self._noisy = channel.noisy
        self._flat_rows = 0
        self._last = np.nan

    def check(self, raw: Floats, values: Floats) -> None:
        name = self._name
        if self._load:
            level = self._load.judge(values)
            self._alarms.report(
                f"overload:{name}",
                level,
                f"{name} reached {self._load.peak:.4g} {self._units}, "
                + ("an overload" if level == "trip" else "over its sensor's rating"),
                "Lower the speed or the waves, and see that nothing has fouled the model",
            )
        if self._clipping:
            level = self._clipping.judge(raw)
            self._alarms.report(
                f"saturated:{name}",
                level,
                f"{name} is {'at' if level == 'trip' else 'near'} the end of its input's range",
                "Check its cable for a broken wire, and its range in the rig",
            )
        if self._noisy:
            flat = raw[0] == raw[-1] and raw.min() == raw.max()
            carried = self._flat_rows if raw[0] == self._last else 0
            self._flat_rows, self._last = carried + len(raw) if flat else 0, raw[-1]
            seconds = (self._flat_rows - 1) / self._rate
            level = level_of(seconds, self._levels.flat_warn, self._levels.flat_trip)
            cause = f"{name} is dead flat, without even noise"
            mend = "Check its bridge, cable and slip ring"
            self._alarms.report(f"flat:{name}", level, cause, mend)
