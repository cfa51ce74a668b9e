"""What is taken from a run file: all that a result needs, short of the tares."""

from __future__ import annotations

from collections.abc import Hashable
from math import nan
from typing import Literal

from pydantic import BaseModel, ConfigDict

from daq_app.analysis import water
from daq_app.analysis.series import Span
from daq_app.analysis.zero import Zero
from daq_app.config.rig import Rotor, Tank, Water
from daq_app.results.flags import UNTRUSTED
from daq_app.results.result import Flag

Motion = Literal["turbine", "tare-drag", "tare-torque", "zero"]


class Record(BaseModel):
    """Comes back whole from JSON, NaN included."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="constants")


class Carriage(Record):
    """The part of a rig's carriage that bears on results."""

    speed_uncertainty: float = 0.0


class Procedure(Record):
    """The part of a rig's procedure that bears on results."""

    zero: float = 5.0


class Facility(Record):
    """A rig without its devices, whose drivers need not be installed where it is reduced."""

    name: str
    tank: Tank
    water: Water = Water()
    rotors: dict[str, Rotor]
    carriage: Carriage | None = None
    procedure: Procedure = Procedure()

    @property
    def density(self) -> float:
        return self.water.rho

    @property
    def viscosity(self) -> float:
        return self.water.viscosity or water.viscosity(self.water.temperature, self.water.salinity)


class Facts(Record):
    """What a run says of itself."""

    run: int | str
    kind: str
    status: str
    reason: str = ""
    simulated: bool = False
    started_utc: str = ""
    speed_source: str = ""
    speed: float = nan
    tsr: float = nan
    rpm: float = nan
    wave_height: float = nan
    wave_period: float = nan
    note: str = ""
    extra: dict[str, str] = {}

    @property
    def waves(self) -> bool:
        return self.wave_period > 0

    @property
    def cut_short(self) -> bool:
        return self.status in ("aborted", "recovered")


class Mean(Record):
    """A mean over the window, with its standard error from `count` independent blocks."""

    value: float = nan
    error: float = nan
    count: int = 0


class Load(Record):
    """A force or torque."""

    mean: Mean = Mean()
    """Zeroed."""
    zero: Zero = Zero(nan)
    calibration: float = 0.0
    """The channel's systematic standard error."""
    line: tuple[float, float] = (0.0, 0.0)
    """The channel's gain and offset."""


class Means(Record):
    """A rotor's means over one window."""

    motion: Motion
    """The kind of run that it is, by what moved."""
    window: Span
    method: str
    revolutions: float
    speed: float
    speed_source: str
    speed_error: float
    """Systematic, as a fraction."""
    rpm: float
    thrust: Load
    torque: Load
    # The errors of these three include the inflow's scatter, as TSR, Ct and Cp feel it.
    turning: Mean
    """rpm."""
    pushing: Mean
    """N."""
    power: Mean
    """W, at the sensor."""
    electrical_power: float = nan
    gusts: tuple[float, float] = (1.0, 1.0)
    """The means of a measured flow's square and cube, over those of its mean."""
    temperatures: tuple[float, float] = (nan, nan)
    """The water's, at the start of the record and at its end."""


class Measurement(Record):
    """One row to be."""

    facts: Facts
    facility: Facility | None = None
    rotor: str = ""
    means: Means | None = None
    flags: tuple[Flag, ...] = ()

    @property
    def trusted(self) -> bool:
        """Whether it may serve as a tare or as a repeat."""
        sound = not any(flag.name in UNTRUSTED for flag in self.flags)
        return sound and self.facts.status == "complete" and self.means is not None

    @property
    def setup(self) -> Hashable:
        """Equal for runs that may share tares. Gains, limits and waits may differ."""
        if self.facility is None:
            return None
        rotor, tank = self.facility.rotors[self.rotor], self.facility.tank
        support = frozenset((part.diameter, part.length) for part in rotor.support.values())
        shape = (rotor.type, rotor.radius, rotor.height, rotor.hub_depth, support)
        return self.facts.simulated, self.facility.name, tank.width, tank.depth, self.rotor, shape

    def flagged(self, *flags: Flag) -> Measurement:
        return self.model_copy(update={"flags": self.flags + flags})
