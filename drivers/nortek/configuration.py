"""An instrument's three configuration packets, and the samples and channels that they lead to."""

from __future__ import annotations

import math
import re
import struct
from dataclasses import dataclass
from typing import Literal

from drivers.base import Channel
from drivers.nortek.packets import UNSIZED, Id, sealed

Model = Literal["vectrino", "vector", "aquadopp", "profiler", "hr-profiler"]
"""`aquadopp` is the single-point meter, and the profilers are Aquadopps too."""

SENSORS = {"pressure": "dbar", "temperature": "°C", "heading": "deg", "pitch": "deg", "roll": "deg"}

_FRAMES = ("ENU", "XYZ", "beam")
# Offsets in the user configuration, and bits of its timing word.
_T5, _AVERAGING, _TIMING, _FRAME, _INTERVAL, _BURST = 12, 16, 20, 32, 38, 452
_SAMPLE_ON_SYNC, _START_ON_SYNC, _MASTER = 1 << 8, 1 << 9, 1 << 10
# Ticks a second, and the word that holds a period in them. Other models count whole seconds.
_PERIODS = {
    "vectrino": (50_000, _AVERAGING),
    "vector": (512, _AVERAGING),
    "hr-profiler": (512, _T5),
}

# By kHz, metres along a beam of 256 counts of cell length and of one count of T2, as in MHKiT's
# reader. The beams lean 25°.
_METRES = {
    "profiler": {
        2000: (0.0239, 0.02228),
        1000: (0.0478, 0.02266),
        600: (0.0797, 0.02281),
        400: (0.1195, 0.02289),
    },
    "hr-profiler": {2000: (0.00675, 0.00662), 1000: (0.0135, 0.00673)},
}
_UPRIGHT = math.cos(math.radians(25))


@dataclass(frozen=True)
class Configuration:
    """The packets, whole. One that has not been seen is empty, and its values are 0 or empty."""

    hardware: bytes = b""
    head: bytes = b""
    user: bytes = b""

    @property
    def serial(self) -> str:
        return _text(self.hardware[4:18])

    @property
    def firmware(self) -> str:
        return _text(self.hardware[42:46])

    @property
    def frame(self) -> str:
        """`ENU`, `XYZ` or `beam`."""
        number = _word(self.user, _FRAME)
        return _FRAMES[number] if self.user and number < len(_FRAMES) else ""

    @property
    def fine(self) -> bool:
        """Velocities are counted in 0.1 mm/s, and not in 1 mm/s."""
        return bool(_word(self.user, 58) & 0x10)

    @property
    def cells(self) -> int:
        return _word(self.user, 34)

    @property
    def interval(self) -> int:
        """Seconds from one burst or profile to the next."""
        return _word(self.user, _INTERVAL)

    @property
    def averaging(self) -> int:
        """Seconds of that interval over which an Aquadopp averages."""
        return _word(self.user, _AVERAGING)

    @property
    def burst(self) -> int:
        """Samples in a burst; 0 if sampling is continuous."""
        return _word(self.user, _BURST)

    @property
    def start_on_sync(self) -> bool:
        return bool(_word(self.user, _TIMING) & _START_ON_SYNC)

    def rate(self, model: Model) -> float:
        """Hz, inside a burst."""
        ticks, offset = _PERIODS.get(model, (1, _INTERVAL))
        return ticks / count if (count := _word(self.user, offset)) else 0.0

    def user_for(self, model: Model, rate: float, frame: str, synced: bool) -> bytes:
        """The user packet, so changed. The range, and an Aquadopp's rate and cells, are left."""
        timing = _word(self.user, _TIMING) & ~(_SAMPLE_ON_SYNC | _START_ON_SYNC | _MASTER)
        words = {_TIMING: timing | _START_ON_SYNC * synced, _FRAME: _FRAMES.index(frame)}
        if model in ("vectrino", "vector"):
            ticks, offset = _PERIODS[model]
            words[offset] = round(ticks / rate)
        if model == "vector":
            words[_BURST] = 0
        user = bytearray(self.user)
        for offset, word in words.items():
            struct.pack_into("<H", user, offset, word)
        return sealed(bytes(user))

    def matrix(self, model: Model) -> list[float]:
        """From beams to XYZ, row by row."""
        count = beams(model) ** 2
        whole = struct.unpack_from(f"<{count}h", self.head, 30) if self.head else ()
        return [each / 4096 for each in whole]

    def cell_distances(self, model: Model) -> list[float]:
        """From a profiler's head to the middle of each cell, m."""
        scale = _METRES.get(model, {}).get(_word(self.head, 6))
        if not (scale and self.user):
            return []
        size = round(_word(self.user, 36) / 256 * scale[0] * _UPRIGHT, 3)
        first = _word(self.user, 6) * scale[1] * _UPRIGHT
        return [round(first + size * cell, 3) for cell in range(self.cells)]

    def attributes(self, model: Model) -> dict[str, str | float | list[float]]:
        """What is known, for the stream's group in a run file."""
        found: dict[str, str | float | list[float]] = {
            "instrument": f"nortek-{model}",
            "serial": self.serial,
            "firmware": self.firmware,
            "frame": self.frame,
            "beam_to_xyz": self.matrix(model),
            "cell_distances": self.cell_distances(model),
        }
        if model in ("vector", "hr-profiler") and self.burst:
            found |= {"samples_per_burst": self.burst, "burst_interval": self.interval}
        return {name: value for name, value in found.items() if value}


def beams(model: Model) -> int:
    return 4 if model == "vectrino" else 3


def packet_size(model: Model | None, cells: int = 1) -> int:
    """The fewest bytes that a sample takes. An HR profiler may use a single beam."""
    sizes = {
        "vectrino": UNSIZED[Id.VECTRINO],
        "vector": UNSIZED[Id.VECTOR],
        "profiler": 32 + 9 * cells,
        "hr-profiler": 56 + 4 * cells,
    }
    return sizes.get(model or "", 42)


def channels(model: Model, cells: int = 1) -> tuple[Channel, ...]:
    """A stream's channels, live or imported. `w2` is the Vectrino's second estimate of w."""
    width = cells if model.endswith("profiler") else 1
    units = {"amplitude": "counts"}
    if model in ("vectrino", "vector", "hr-profiler"):
        units["correlation"] = "%"
    if model in ("vectrino", "vector"):
        units["snr"] = "dB"
    named = dict.fromkeys(("u", "v", "w", "w2")[: beams(model)], "m/s") | {
        f"{name}_{beam + 1}": unit for name, unit in units.items() for beam in range(beams(model))
    }
    sensors = {"vectrino": [], "vector": ["pressure"]}.get(model, list(SENSORS))
    return (
        *(Channel(name, unit, unit, width=width) for name, unit in named.items()),
        *(Channel(name, SENSORS[name], SENSORS[name]) for name in sensors),
    )


def _word(packet: bytes, offset: int) -> int:
    return int.from_bytes(packet[offset : offset + 2], "little")


def _text(raw: bytes) -> str:
    return re.split(rb"[^ -~]", raw)[0].decode().strip()
