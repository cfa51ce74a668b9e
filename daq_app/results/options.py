"""The choices in a reduction."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, get_args

from daq_app.config.spelling import suggest
from daq_app.errors import InputError

WindowRule = Literal["auto", "32-70", "least-slope"]
Calibrations = tuple[tuple[str, float, float, float], ...]


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to reduce. A window that was set by hand comes before any rule."""

    window: WindowRule = "auto"
    inflow: str | None = None
    """The channel that gives the speed, in place of the carriage or the set point."""
    blockage: float | None = None
    """In place of the rotor's area over the tank's cross-section."""
    calibrations: Calibrations = ()
    """Channel, gain, offset and uncertainty, in place of those that it was recorded with."""

    def __post_init__(self) -> None:
        rules = get_args(WindowRule)
        if self.window not in rules:
            raise InputError(f"unknown window rule {self.window!r}{suggest(self.window, rules)}")
        if self.blockage is not None and not 0 < self.blockage < 1:
            raise InputError(f"blockage {self.blockage} is not between 0 and 1; 7 % is 0.07")
