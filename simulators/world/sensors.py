"""Sensors: from a true signal to the raw value that an input reads."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from simulators.truth import MatrixTruth, SensorTruth
from simulators.world.world import Floats, Terms, World

_DRIFT_OMEGA = 2 * math.pi / 3600
_TIME = 0


def mixed(terms: Terms, values: Callable[[int], Floats]) -> Floats:
    (column, factor), *others = terms
    return sum((values(c) * f for c, f in others), values(column) * factor)


def bridge_terms(cell: MatrixTruth, world: World) -> dict[str, Terms]:
    """What each bridge of a load cell feels."""
    loads = [world.terms(cell.signals.get(name, "nothing"), cell.rotor) for name in cell.outputs]
    inverse = np.linalg.pinv(np.array(list(cell.outputs.values())))
    return {
        name: [
            (column, factor * share)
            for load, share in zip(loads, shares, strict=True)
            for column, factor in load
        ]
        for name, shares in zip(cell.inputs, inverse.tolist(), strict=True)
    }


class Sensor:
    """A signal through a gain and an offset, with drift and noise."""

    def __init__(self, name: str, truth: SensorTruth, world: World, terms: Terms | None) -> None:
        self.truth = truth
        self.noise = truth.noise / abs(truth.gain)
        """In raw units."""
        self.dead = (math.inf, math.inf)
        """From and until when, in the devices' time, it reads dead flat."""
        self.applied = 0.0
        """A calibration load, in the signal's units."""
        self._world = world
        self._terms = terms or world.terms(truth.signal, truth.rotor, truth.ahead)
        self._random = world.random(f"sensor {name}")
        self._drift_phase = self._random.uniform(0, 2 * math.pi)

    def read(self, time: float) -> float:
        """One raw value, with its noise."""
        if self.dead[0] <= time < self.dead[1]:
            return 0.0
        truth, value = self.truth, self._world.value
        drift = truth.drift * math.sin(_DRIFT_OMEGA * value(_TIME, time) + self._drift_phase)
        signal = sum(value(column, time) * factor for column, factor in self._terms)
        raw = (signal + self.applied + drift - truth.offset) / truth.gain
        return raw + self._random.gauss(0.0, self.noise)

    def clean(self, values: Callable[[int], Floats]) -> Floats:
        """Raw values without noise, from `World.values`."""
        truth = self.truth
        signal = mixed(self._terms, values) + (self.applied - truth.offset)
        if truth.drift:
            signal += truth.drift * np.sin(_DRIFT_OMEGA * values(_TIME) + self._drift_phase)
        return signal / truth.gain
