"""What a run comes to: a row of results.csv."""

from __future__ import annotations

from dataclasses import dataclass, fields
from math import nan
from pathlib import Path

from daq_app.analysis.uncertainty import Term


@dataclass(frozen=True)
class Flag:
    """A doubt about a run."""

    name: str
    """A fixed word for scripts, such as `clipping`."""
    detail: str
    advice: str

    def __str__(self) -> str:
        return f"{self.detail} {self.advice}"


@dataclass(frozen=True, kw_only=True)
class Result:
    """The means of one rotor over one steady window. A number that does not apply is NaN.

    A `_u95` is half the width of a 95 % interval.
    """

    path: Path
    run: int | str
    kind: str
    status: str
    rotor: str = ""

    speed: float = nan
    """Inflow, m/s."""
    tsr: float = nan
    cp: float = nan
    ct: float = nan
    """The rotor's thrust coefficient, after tare."""
    cp_u95: float = nan
    ct_u95: float = nan
    flags: tuple[Flag, ...] = ()

    rpm: float = nan
    thrust: float = nan
    """The zeroed force on the sensor, before tare, N."""
    torque: float = nan
    """The zeroed reading plus `tare_torque`, N m: the flow's torque on the rotor."""
    power: float = nan
    """W, likewise."""
    electrical_power: float = nan
    cp_electrical: float = nan
    cq: float = nan
    cd: float = nan
    """Of a tow without the rotor, on the support's frontal area."""
    tsr_u95: float = nan
    thrust_u95: float = nan
    torque_u95: float = nan
    cp_dof: float = nan
    ct_dof: float = nan
    cp_budget: tuple[Term, ...] = ()
    """The standard errors behind `cp_u95`, largest first."""
    ct_budget: tuple[Term, ...] = ()

    speed_source: str = ""
    """`measured`, or `nominal` where the set point had to be taken on trust."""
    set_speed: float = nan
    set_tsr: float = nan
    set_rpm: float = nan
    wave_height: float = nan
    """As set, m."""
    wave_period: float = nan
    """As set, s."""

    window_start: float = nan
    """s, on the run's time base."""
    window_end: float = nan
    window_method: str = ""
    revolutions: float = nan
    thrust_zero: float = nan
    thrust_drift: float = nan
    """The zero at the end of the record less that at its start, N."""
    torque_zero: float = nan
    torque_drift: float = nan

    tare_drag: float = nan
    """N, taken from `thrust` for `ct`."""
    tare_drag_source: str = ""
    """`runs`, `rig` or `none`."""
    tare_torque: float = nan
    """N m of friction, added to the reading."""
    tare_torque_source: str = ""

    temperature_start: float = nan
    """The water's, °C, where the rig has a thermometer."""
    temperature_end: float = nan
    density: float = nan
    reynolds: float = nan
    """On the rotor's diameter."""
    froude: float = nan
    """On the water's depth."""
    blockage: float = nan
    speed_closed: float = nan
    """Corrected for blockage as in a closed channel, as are the next three."""
    tsr_closed: float = nan
    cp_closed: float = nan
    ct_closed: float = nan
    speed_open: float = nan
    """Corrected as in an open channel, as are the next three."""
    tsr_open: float = nan
    cp_open: float = nan
    ct_open: float = nan

    simulated: bool = False
    started_utc: str = ""
    reason: str = ""
    note: str = ""
    bad: str = ""
    """Why the run was marked bad; empty if it was not."""


_FIELDS = [field.name for field in fields(Result) if field.name != "path"]
COLUMNS = ["file", *_FIELDS, "advice", "reduced_with"]


def is_sound(result: Result) -> bool:
    """Whether its run came to its end, and is not marked bad."""
    return result.status in ("complete", "imported") and not result.bad


def as_row(result: Result, reduced_with: str) -> dict[str, object]:
    return {name: getattr(result, name) for name in _FIELDS} | {
        "file": result.path.name,
        "flags": " ".join(dict.fromkeys(flag.name for flag in result.flags)),
        "advice": " ".join(map(str, result.flags)),
        "cp_budget": _shares(result.cp_budget),
        "ct_budget": _shares(result.ct_budget),
        "reduced_with": reduced_with,
    }


def _shares(budget: tuple[Term, ...]) -> str:
    total = sum(term.error**2 for term in budget)
    return " ".join(f"{term.name} {term.error**2 / total:.0%}" for term in budget if total)
