"""What the importers share: the user's hints, names that fit a run file, and timing."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from daq_app.analysis.alignment import DRIFT
from daq_app.errors import InputError
from daq_app.storage.header import Event
from drivers.base import Floats

_MOST_EVENTS = 1000
_PIECE = 1 << 15
_NORDIC = str.maketrans({"æ": "ae", "ø": "o", "Æ": "Ae", "Ø": "O", "ß": "ss"})


@dataclass(frozen=True)
class Hints:
    """What a file may not say for itself."""

    rate: float | None = None
    """Hz."""
    time: str | None = None
    """A table's time column."""

    def __post_init__(self) -> None:
        if self.rate is not None and not 1e-6 <= self.rate <= 1e9:
            raise InputError(f"A rate of {self.rate:g} Hz cannot be. Give one above 0.")


def no_rate(source: object) -> InputError:
    return InputError(f"{source}: it does not say at what rate it was sampled. Give --rate in Hz.")


def identifier(text: str, taken: Collection[str], fallback: str) -> str:
    """A name that HDF5 and MATLAB take, and that is not `taken` in any letter case."""
    letters = unicodedata.normalize("NFKD", text.translate(_NORDIC))
    letters = "".join(each for each in letters if not unicodedata.combining(each))
    stem = re.sub(r"[^A-Za-z0-9]+", "_", letters).strip("_")
    stem = (stem if stem[:1].isalpha() else f"{fallback}_{stem}")[:36].rstrip("_")
    used = {name.lower() for name in taken} | {"time"}
    names = (stem if n == 1 else f"{stem}_{n}" for n in range(1, len(used) + 2))
    return next(name for name in names if name.lower() not in used)


def timing(time: Floats, how: str, rate: float | None = None) -> dict[str, Any]:
    """The attributes of a stream's time. With a `rate`, any longer step is a gap."""
    span = float(time[-1] - time[0]) if len(time) else 0.0
    found: dict[str, Any]
    if rate is None:
        steps = np.diff(time)
        usual = float(np.median(steps[steps > 0])) if span else 1.0
        even = np.count_nonzero(np.abs(steps - usual) < usual / 4) >= 0.9 * len(steps)
        if even:
            rate = 1 / float(steps[np.abs(steps - usual) < usual / 4].mean()) if span else 1.0
        else:
            # Arrivals at random leave a longer step once in 10^13.
            mean = span / len(steps)
            found = {"rate": 1 / mean, "max_step": 30 * mean, "irregular": True}
            return found | {"timing": f"imported: {how}", "error": DRIFT * span}
    found = {"rate": rate, "max_step": 1.5 / rate}
    for start in range(0, len(time), _PIECE):
        long = np.flatnonzero(np.diff(time[start : start + _PIECE + 1]) > 1.5 / rate)
        if len(long):
            found.setdefault("gaps", []).extend((start + 1 + long).tolist())
    return found | {"timing": f"imported: {how}", "error": 1 / rate + DRIFT * span}


def gap_events(time: Floats, rate: float, rows: list[int]) -> list[Event]:
    """For the losses before these rows."""
    events = []
    for row in rows[:_MOST_EVENTS]:
        lost = round((time[row] - time[row - 1]) * rate) - 1
        events.append(Event(float(time[row - 1] + 1 / rate), "gap", f"{lost} samples lost"))
    return events


def clock_text(seconds: float) -> str:
    """An instrument's clock, whose time zone is not known."""
    return str(np.datetime64(round(seconds * 1000), "ms")) if np.isfinite(seconds) else ""
