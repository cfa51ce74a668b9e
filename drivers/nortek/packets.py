"""Finds the packets of Nortek's classic binary format in bytes, by their checksums."""

from __future__ import annotations

import struct
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

SYNC = 0xA5
LONGEST = 4096
_SEED = 0xB58C
_SHORT = 42  # A packet of this size cannot take in two others.

Bytes = NDArray[np.uint8]
Ints = NDArray[np.int64]


class Id(IntEnum):
    """A packet's second byte."""

    USER = 0x00
    POINT = 0x01
    HEAD = 0x04
    HARDWARE = 0x05
    MARK = 0x0F
    VECTOR = 0x10
    VECTOR_SYSTEM = 0x11
    VECTOR_HEADER = 0x12
    PROFILE = 0x21
    HR_PROFILE = 0x2A
    VECTRINO_HEADER = 0x50
    VECTRINO = 0x51
    DIAGNOSTIC = 0x80


UNSIZED: dict[int, int] = {Id.VECTOR: 24, Id.VECTRINO: 22}
"""The sizes of the two packets that have no length field."""
# The least size of each packet that is read. Any other that has a good checksum is passed over.
_LEAST = np.full(256, 6)
for _id, _size in {
    Id.USER: 512,
    Id.POINT: 42,
    Id.HEAD: 224,
    Id.HARDWARE: 48,
    Id.MARK: 12,
    Id.VECTOR_SYSTEM: 28,
    Id.VECTOR_HEADER: 42,
    Id.PROFILE: 42,
    Id.HR_PROFILE: 60,
    Id.VECTRINO_HEADER: 42,
    Id.DIAGNOSTIC: 42,
}.items():
    _LEAST[_id] = _size


def sealed(packet: bytes) -> bytes:
    """`packet` with a fresh checksum in its last word."""
    total = _SEED + int(np.frombuffer(packet[:-2], "<u2").sum())
    return packet[:-2] + struct.pack("<H", total & 0xFFFF)


@dataclass(frozen=True)
class Packets:
    """The sound packets in `data`, in order."""

    data: Bytes
    starts: Ints
    sizes: Ints
    ids: Bytes
    used: int
    """From here on, `data` may be the beginning of a packet."""

    def where(self, *ids: int) -> Ints:
        return np.flatnonzero(np.logical_or.reduce([self.ids == int(each) for each in ids]))

    def one(self, index: int) -> bytes:
        return self.data[self.starts[index] : self.starts[index] + self.sizes[index]].tobytes()

    def rows(self, indices: Ints, size: int) -> Bytes:
        """The first `size` bytes of each of these packets, a row a packet."""
        if not len(indices):
            return np.empty((0, size), np.uint8)
        return _items(self.data, size)[self.starts[indices]].view(np.uint8).reshape(-1, size)


def _items(data: Bytes, size: int) -> NDArray[np.void]:
    """The `size` bytes from each offset as one item, which is copied faster than a row."""
    if len(data) < size:
        return np.empty(0, f"V{size}")
    return np.ndarray((len(data) - size + 1,), f"V{size}", data, strides=(1,))


def find_packets(buffer: bytes) -> Packets:
    """Every sync byte is tried, so damage costs only the packets that it touches."""
    data = np.frombuffer(buffer, np.uint8)
    starts = np.flatnonzero(data == SYNC)
    cut = starts[np.searchsorted(starts, len(data) - 3) :]  # Their lengths have yet to come.
    starts = starts[: len(starts) - len(cut)]
    heads = _items(data, 4)[starts].view("<u4")
    ids, sizes = (heads >> 8).astype(np.uint8), (heads >> 16 << 1).astype(np.int64)
    for each, size in UNSIZED.items():
        np.putmask(sizes, ids == int(each), size)
    likely = (sizes >= _LEAST.take(ids)) & (sizes <= LONGEST)
    whole = starts + sizes <= len(data)
    unfinished = np.concatenate((starts[likely & ~whole], cut))

    # Most packets begin at offsets of one parity. Sync bytes within those need not be tried.
    tried = np.flatnonzero(likely & whole)
    odd = (starts[tried] & 1).astype(bool)
    usual = odd if 2 * np.count_nonzero(odd) > len(odd) else ~odd
    kept, rest = _sound(data, starts, sizes, tried[usual]), tried[~usual]
    if len(kept) and len(rest):
        before = kept[np.searchsorted(kept, rest) - 1]
        into = starts[rest] - starts[before]
        rest = rest[(into < 0) | (into >= sizes[before]) | (sizes[before] > _SHORT)]
    if len(rest := _sound(data, starts, sizes, rest)):
        kept = np.sort(np.concatenate((kept, rest)))
    kept = kept[_apart(starts[kept], sizes[kept])]
    starts, sizes, ids = starts[kept], sizes[kept], ids[kept]
    end = int(starts[-1] + sizes[-1]) if len(starts) else 0
    return Packets(
        data, starts, sizes, ids, int(min(unfinished[unfinished >= end], default=len(data)))
    )


def _sound(data: Bytes, starts: Ints, sizes: Ints, tried: Ints) -> Ints:
    """Those of `tried` whose checksums hold. Their starts are all even, or all odd."""
    if not len(tried):
        return tried
    odd = int(starts[tried[0]]) & 1
    words = data[odd : len(data) - (len(data) - odd) % 2].view("<u2")
    sums = np.cumsum(words, dtype=np.uint16)  # Wraps, as the checksum does.
    first = starts[tried] >> 1
    last = first + (sizes[tried] >> 1) - 1
    found = sums[last - 1] - sums[first] + words[first] + np.uint16(_SEED)
    sound: Ints = tried[found == words[last]]
    return sound


def _apart(starts: Ints, sizes: Ints) -> NDArray[np.bool_]:
    """Leaves out chance matches of the checksum: those that begin inside a packet, and those
    that claim a length which takes in other packets."""
    kept = np.ones(len(starts), bool)
    ends = starts + sizes
    for index in np.flatnonzero(ends[:-1] > starts[1:]).tolist():
        if kept[index]:
            after = int(np.searchsorted(starts, ends[index]))
            chained = np.any(ends[index + 1 : after - 1] == starts[index + 2 : after])
            kept[slice(index, index + 1) if chained else slice(index + 1, after)] = False
    return kept


def field(rows: Bytes, offset: int, kind: str, count: int = 1) -> NDArray[np.integer]:
    """`count` little-endian numbers from each row. `kind` is numpy's, such as `i2`."""
    dtype = np.dtype(f"<{kind}")
    return rows[:, offset : offset + count * dtype.itemsize].view(dtype)


def clocks(rows: Bytes) -> NDArray[np.float64]:
    """The clock in each packet, as seconds since 1970 in its own time zone; NaN if it is none."""
    digits = rows[:, 4:10].astype(np.int64)
    minute, second, day, hour, year, month = (10 * (digits >> 4) + (digits & 15)).T
    months = 12 * np.where(year < 90, year + 30, year - 70) + month - 1
    days = months.astype("M8[M]").astype("M8[D]").astype(np.int64) + day - 1
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    valid &= (hour < 24) & (minute < 60) & (second < 60)
    return np.where(valid, 86400.0 * days + 3600 * hour + 60 * minute + second, np.nan)
