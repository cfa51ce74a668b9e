"""Turns what the tasks' reads give into numbered blocks."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from drivers.base import Block, Floats, Stream

_SPAN = 2.0**32


def unpack(buffer: Floats, rows: int) -> Floats:
    """The `rows` samples that a read put in a (channel, sample) buffer that was full of NaN.

    NI-DAQmx packs a short read at the front (github.com/ni/nidaqmx-python/issues/528). Were it to
    leave each channel in its place, the front would have holes.
    """
    channels, asked = buffer.shape
    if rows == asked:
        return buffer
    packed = buffer.ravel()[: channels * rows].reshape(channels, rows)
    return buffer[:, :rows] if np.isnan(packed).any() else packed


class Odometer:
    """Unwraps a 32-bit counter, signed or not, and carries its total over restarts."""

    def __init__(self) -> None:
        self._total = 0.0
        self._last = 0.0

    def restart(self) -> None:
        self._last = 0.0

    def follow(self, counts: Floats) -> Floats:
        if not len(counts):
            return counts
        steps = (np.diff(counts, prepend=self._last) + _SPAN / 2) % _SPAN - _SPAN / 2
        totals: Floats = self._total + np.cumsum(steps)
        self._total, self._last = float(totals[-1]), float(counts[-1])
        return totals


class Collator:
    """Holds each channel's samples until the rest of its stream has them too."""

    def __init__(self, streams: Sequence[Stream]) -> None:
        self._names = {stream.name: [each.name for each in stream.channels] for stream in streams}
        self._sent = dict.fromkeys(self._names, 0)
        self._held: dict[str, Floats] = {
            name: np.empty(0) for names in self._names.values() for name in names
        }

    def add(self, channel: str, values: Floats) -> None:
        held = self._held[channel]
        self._held[channel] = np.concatenate([held, values]) if len(held) else values

    def pad(self) -> None:
        """Let the held samples go, with NaN where an encoder's never came."""
        longest = {
            stream: max(len(self._held[name]) for name in names)
            for stream, names in self._names.items()
        }
        for stream, names in self._names.items():
            for name in names:
                self.add(name, np.full(longest[stream] - len(self._held[name]), np.nan))

    def blocks(self, stamp: float) -> list[Block]:
        blocks = []
        for stream, names in self._names.items():
            rows = min(len(self._held[name]) for name in names)
            if rows:
                data = np.column_stack([self._held[name][:rows] for name in names])
                data.flags.writeable = False
                blocks.append(Block(stream, self._sent[stream], data, stamp))
                self._sent[stream] += rows
                for name in names:
                    self._held[name] = self._held[name][rows:]
        return blocks
