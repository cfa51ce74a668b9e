"""What each of the three instruments measures, and the packets that it sends."""

from __future__ import annotations

import struct
from datetime import datetime
from random import Random
from typing import ClassVar

import numpy as np

from simulators.bench import Bench
from simulators.nortek import packets as p
from simulators.truth import NortekTruth
from simulators.world.probe import Probe

_SOUND = 14800  # 0.1 m/s
_BATTERY = 132  # 0.1 V
_SPIKE = (0.3, 1.0)  # m/s
_LONGEST_GLANCE = 0.015  # s that one look at the flow may stand for
_MOST_GLANCES = 16
_HEALTHY = bytes(135 + value % 16 for value in range(256))
_CORRELATED = bytes(88 + value % 10 for value in range(256))
_WEAK = bytes(25 + value % 20 for value in range(256))
# Some spikes come with a correlation that passes the usual screen of 70 %.
_DOUBTFUL = bytes(30 + value % 50 for value in range(256))


class Instrument:
    """A sample is the mean over its interval, with Doppler noise and now and then a spike."""

    title: ClassVar[str]
    serial: ClassVar[str]
    firmware: ClassVar[str]
    kilohertz: ClassVar[int]
    matrix: ClassVar[tuple[int, ...]]
    """From beams to XYZ, times 4096, as in real instruments' files."""
    beams: ClassVar[int] = 3
    confirms: ClassVar[bool] = True
    """A break while it measures asks for confirmation."""
    quiet_axis: ClassVar[float] = 0.2
    """The noise in w, as a part of that in u and v."""

    def __init__(self, name: str, truth: NortekTruth, bench: Bench) -> None:
        self.truth = truth
        self._bench = bench
        self._celsius = bench.world.column("water_temperature")
        self._random: Random = bench.world.random(f"nortek {name}")
        self._to_beams = np.linalg.inv(np.reshape(self.matrix, (self.beams, -1)) / 4096)
        self.probe = bench.probes[name] = Probe(truth, bench.world)
        common = {p.BEAMS: self.beams, p.FRAME: p.FRAMES.index(truth.frame), p.CELLS: 1}
        common |= {p.T5: 512, p.PINGS: 1, p.TIMING: 0x82, p.MODE: p.FINE * truth.fine}
        self.user = p.user(common | self._set_up())

    def _set_up(self) -> dict[int, int]:
        raise NotImplementedError

    def period(self, user: bytes) -> float:
        """Seconds between samples, on its own clock."""
        raise NotImplementedError

    def opening(self, clock: datetime) -> bytes:
        """What it sends before its first sample."""
        return b""

    def sample(self, number: int, start: float, end: float, clock: datetime) -> bytes:
        """The packets for an interval that has just ended, and that began at `clock`."""
        raise NotImplementedError

    @property
    def _fine(self) -> bool:
        return bool(p.word_at(self.user, p.MODE) & p.FINE)

    def _temperature(self) -> bytes:
        return p.words(
            round(100 * self._bench.world.value(self._celsius, self._bench.timeline.now))
        )

    def _measure(self, probe: Probe, start: float, end: float) -> tuple[list[int], bytes, bytes]:
        """Velocities in its unit, amplitudes and correlations."""
        random, noise, beams = self._random, self.truth.noise, self.beams
        count = min(max(round((end - start) / _LONGEST_GLANCE), 1), _MOST_GLANCES)
        looks = [probe.at(start + (end - start) * (i + 0.5) / count) for i in range(count)]
        u, v, w = (
            looks[0] if count == 1 else (sum(each) / count for each in zip(*looks, strict=True))
        )
        velocity = [random.gauss(u, noise), random.gauss(v, noise)]
        velocity += [random.gauss(w, noise * self.quiet_axis) for _ in range(beams - 2)]
        amplitude, correlation = _HEALTHY, _CORRELATED
        if random.random() < self.truth.spikes:
            amplitude, correlation = _WEAK, _DOUBTFUL
            for axis in range(beams):
                size = random.choice((-1, 1)) * random.uniform(*_SPIKE)
                velocity[axis] += size if axis < 2 else size * self.quiet_axis
        if p.FRAMES[p.word_at(self.user, p.FRAME)] == "beam":
            velocity = (self._to_beams @ velocity).tolist()
        scale = 1e4 if self._fine else 1e3
        quality = random.randbytes(2 * beams)
        return (
            [round(each * scale) for each in velocity],
            quality[:beams].translate(amplitude),
            quality[beams:].translate(correlation),
        )


class Vectrino(Instrument):
    """Four beams, which give w twice."""

    title, serial, firmware, kilohertz = "VECTRINO", "VNO 0001", "1.31", 10000
    matrix = (8130, 0, -8102, 0, 0, 8174, 0, -8144, 2064, 0, 2168, 0, 0, 2059, 0, 2171)
    beams = 4
    confirms = False

    def _set_up(self) -> dict[int, int]:
        return {p.T4: 285, p.AVERAGE: round(50000 / self.truth.rate)}

    def period(self, user: bytes) -> float:
        return p.word_at(user, p.AVERAGE) / 50000

    def opening(self, clock: datetime) -> bytes:
        noise = bytes([20] * 4 + [2] * 4)
        return p.packet(0x50, 42, {12: noise, 20: self._temperature(), 22: p.words(_SOUND)})

    def sample(self, number: int, start: float, end: float, clock: datetime) -> bytes:
        velocity, amplitude, correlation = self._measure(self.probe, start, end)
        first = bytes((0xA5, 0x51, 0x03 | 0x20 * self._fine, number & 0xFF))
        return p.sealed(first + p.words(*velocity) + amplitude + correlation)


class Vector(Instrument):
    """It samples continuously, and sends a system packet each second."""

    title, serial, firmware, kilohertz = "VECTOR", "VEC 0001", "3.34", 6000
    matrix = (11095, -5489, -5586, 59, -9763, 9812, -1381, -1408, -1433)

    def _set_up(self) -> dict[int, int]:
        return {p.T4: 44, p.AVERAGE: round(512 / self.truth.rate)}

    def period(self, user: bytes) -> float:
        return p.word_at(user, p.AVERAGE) / 512

    def opening(self, clock: datetime) -> bytes:
        return p.packet(0x12, 42, {4: p.bcd_clock(clock), 12: bytes([20] * 3), 16: bytes([6] * 3)})

    def sample(self, number: int, start: float, end: float, clock: datetime) -> bytes:
        system = b""
        if not number % max(round(1 / self.period(self.user)), 1):
            fields = {4: p.bcd_clock(clock), 10: p.words(_BATTERY, _SOUND), 20: self._temperature()}
            system = p.packet(0x11, 28, fields | {23: bytes([0x70 | 2 * self._fine])})
        velocity, amplitude, correlation = self._measure(self.probe, start, end)
        depth = self._bench.world.rotor(None).truth.hub_depth - self.probe.position[2]
        high, low = divmod(max(round(1e3 * depth), 0), 1 << 16)
        first = struct.pack("<BBxBBxHxx", 0xA5, 0x10, number & 0xFF, high & 0xFF, low)
        return system + p.sealed(first + p.words(*velocity) + amplitude + correlation)


class Aquadopp(Instrument):
    """A current meter if it has one cell, an HR profiler above 1 Hz, and else a profiler."""

    title, serial, firmware, kilohertz = "AQUADOPP", "AQD 0001", "3.35", 2000
    matrix = (6461, -3232, -3232, 0, -5596, 5596, 1506, 1506, 1506)
    quiet_axis = 0.33

    def __init__(self, name: str, truth: NortekTruth, bench: Bench) -> None:
        super().__init__(name, truth, bench)
        del bench.probes[name]
        self._cells = []
        for cell in range(1, truth.cells + 1):
            probe = Probe(truth, bench.world, truth.blanking + cell * truth.cell_size)
            self._cells.append(bench.probes.setdefault(f"{name} cell {cell}", probe))

    def _set_up(self) -> dict[int, int]:
        truth = self.truth
        # A real 2 MHz profiler has 1182 for cells of 0.10 m, and 10 for as much blanking.
        length, blanking = round(11820 * truth.cell_size), round((truth.blanking + 0.1) / 0.0208)
        table = {p.CELLS: truth.cells, p.CELL_LENGTH: length, p.T2: blanking, p.AVERAGE: 1}
        if truth.rate > 1:
            return table | {p.T5: round(512 / truth.rate), p.INTERVAL: 1, p.MODE: 0x400}
        return table | {p.INTERVAL: round(1 / truth.rate), p.MODE: 0}

    def period(self, user: bytes) -> float:
        return p.word_at(user, p.T5) / 512 if self.truth.rate > 1 else p.word_at(user, p.INTERVAL)

    def sample(self, number: int, start: float, end: float, clock: datetime) -> bytes:
        cells = [self._measure(probe, start, end) for probe in self._cells]
        velocity = p.words(*(cell[0][beam] for beam in range(3) for cell in cells))
        amplitude, correlation = (
            bytes(cell[part][beam] for beam in range(3) for cell in cells) for part in (1, 2)
        )
        fields = {4: p.bcd_clock(clock), 14: p.words(_BATTERY, _SOUND), 28: self._temperature()}
        fields[25] = bytes([0x70 | 2 * self._fine])
        if self.truth.rate > 1:
            fields |= {10: p.words(clock.microsecond // 1000), 34: bytes((3, len(cells)))}
            kind, offset, data = 0x2A, 54, velocity + amplitude + correlation
        else:
            kind, offset, data = 0x21 if len(cells) > 1 else 0x01, 30, velocity + amplitude
        return p.packet(kind, offset + len(data) + len(data) % 2 + 2, fields | {offset: data})


INSTRUMENTS = {"nortek-vectrino": Vectrino, "nortek-vector": Vector, "nortek-aquadopp": Aquadopp}
