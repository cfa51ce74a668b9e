"""A row of the results, together with its details."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import TypeVar

from daq_app.config.rig import Rotor
from daq_app.results.details.records import Detail, Details
from daq_app.results.result import Result, is_sound

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True, eq=False)
class Entry:
    """One rotor over one window."""

    result: Result
    detail: Detail
    file: Details

    @property
    def usable(self) -> bool:
        """Whether it belongs in curves: measured, run to its end, and not marked bad."""
        result = self.result
        unknown = any(flag.name == "review-unreadable" for flag in result.flags)
        return is_sound(result) and not unknown and math.isfinite(result.window_start)

    @property
    def rotor(self) -> Rotor | None:
        return self.file.facility.rotors.get(self.result.rotor) if self.file.facility else None

    @property
    def rig(self) -> str:
        return self.file.facility.name if self.file.facility else ""

    @property
    def in_waves(self) -> bool:
        return self.result.wave_period > 0 or self.detail.wave is not None

    @property
    def turbine(self) -> bool:
        """Whether a rotor worked in a flow. A scripted recording's kind does not say."""
        return math.isfinite(self.result.blockage)

    @property
    def setup(self) -> Hashable:
        """Equal for runs of one rotor on one rig, which may share a curve."""
        size = self.rotor and (self.rotor.type, self.rotor.radius, self.rotor.height)
        return self.rig, self.result.rotor, self.result.simulated, size


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    """In the order in which each key is first met."""
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)
