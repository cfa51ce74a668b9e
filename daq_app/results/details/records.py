"""What is kept of a run's details. Each is small, however long the run."""

from __future__ import annotations

from math import nan

import numpy as np
from pydantic import JsonValue

from daq_app.analysis.series import Array, Span
from daq_app.results.job import Outcome
from daq_app.results.measurement import Facility, Record

Line = list[float]


def line(values: Array) -> Line:
    """To six figures, which halves what is kept."""
    return [float(f"{value:.6g}") for value in values.tolist()]


class Outline(Record):
    """A channel over the whole record, in equal slices of time."""

    span: Span
    low: Line
    mean: Line
    high: Line


class Spectrum(Record):
    """The density at 0, `step`, 2 `step` ... Hz."""

    step: float
    density: Line
    peaks: list[float]

    @property
    def frequency(self) -> Array:
        return self.step * np.arange(len(self.density), dtype=np.float64)


class PhaseAverage(Record):
    """A load, less its mean, against the rotor's angle."""

    angle: Line
    mean: Line
    spread: Line


class Swing(Record):
    """How far a quantity goes below and above its mean."""

    below: float = nan
    above: float = nan


class Gauge(Record):
    """A further wave gauge, against the first."""

    name: str
    height: float
    lag: float
    elevation: Line


class Wave(Record):
    """A regular wave and its load. The lines cover a few waves, at the times in `time`."""

    gauge: str
    height: float
    period: float
    encounter_frequency: float
    delay: float
    orbital: float
    kc: float
    cd: float = nan
    cm: float = nan
    r2: float = nan
    thrust: Swing = Swing()
    power: Swing = Swing()
    others: list[Gauge] = []
    time: Line
    lines: dict[str, Line]
    """`gauge` and `rotor` (elevations), `thrust`, `fit`, and `power` less its mean."""


class Detail(Record):
    """Of one row of the results. Loads are keyed `thrust` and `torque`."""

    spectra: dict[str, Spectrum] = {}
    phases: dict[str, PhaseAverage] = {}
    wave: Wave | None = None


class Channel(Record):
    """How a channel was calibrated and timed."""

    name: str
    attributes: dict[str, JsonValue]


class Details(Outcome):
    """Of one run file: its set-up and a Detail for each row."""

    facility: Facility | None = None
    operator: str = ""
    software: str = ""
    devices: dict[str, str] = {}
    """The driver of each."""
    channels: list[Channel] = []
    outlines: dict[str, Outline] = {}
    """By channel."""
    rows: list[Detail] = []
