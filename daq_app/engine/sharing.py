"""Several set points in one tow: which rows fit together, and when each has its turn."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from daq_app.config.rig import Rig
from daq_app.config.row import PlanRow
from daq_app.engine.preflight import rotor_rpm

# After a change of speed the wake is given this many diameters of travel to form again.
_WAKE_DIAMETERS = 2.0
_LEAST_STEADY = 3.0
# Lost to a window's edges, and to a manual tow whose start is seen only roughly.
_SLACK = 0.5
_END_MARGIN = 1.0


@dataclass(frozen=True)
class Turn:
    """A row's share of a tow, in seconds from the carriage's start."""

    row: PlanRow
    change: float
    steady: float
    end: float


def timetable(rig: Rig, rows: Sequence[PlanRow]) -> list[Turn] | None:
    """None if they do not all get their revolutions. Spare time is shared equally."""
    speed = rows[0].speed
    if rig.carriage is None or speed is None:
        return None
    wake = _WAKE_DIAMETERS * 2 * max(rotor.radius for rotor in rig.rotors.values()) / speed
    ramps = [speed / rig.carriage.acceleration]
    ramps += [_ramp_time(rig, a, b) for a, b in pairwise(rows)]
    needs = [_steady_time(rig, row) for row in rows]
    spare = (
        rig.carriage.tow_length / speed - _END_MARGIN - sum(ramps) - wake * len(rows) - sum(needs)
    )
    if spare < 0:
        return None
    turns, time = [], 0.0
    for row, ramp, need in zip(rows, ramps, needs, strict=True):
        steady = time + ramp + wake
        turns.append(Turn(row, time, steady, time := steady + need + spare / len(rows)))
    return turns


def first_tow(rig: Rig, rows: Sequence[PlanRow]) -> list[PlanRow]:
    """The first row, and as many of those after it as can share its tow."""
    tow = [rows[0]]
    for row in rows[1:]:
        if _setting(row) is None or _setting(row) != _setting(tow[0]):
            break
        # A row's repeats are worth more in tows of their own.
        if all(row.run != other.run for other in tow):
            if timetable(rig, [*tow, row]) is None:
                break
            tow.append(row)
    return tow


def fullest_tow(rig: Rig, rows: Sequence[PlanRow]) -> list[PlanRow]:
    """The first row, and each other that still fits, by rising TSR: that has the shortest ramps."""
    tow = [rows[0]]
    for row in rows[1:]:
        trial = sorted([*tow, row], key=lambda each: each.tsr or 0.0)
        if len(first_tow(rig, trial)) == len(trial):
            tow = trial
    return tow


def _setting(row: PlanRow) -> object:
    """What rows must have in common to share a tow; None for one that shares none."""
    if row.kind != "turbine" or not row.shared_revs or row.duration or row.revs:
        return None
    return (
        row.speed,
        row.wave_height,
        row.wave_period,
        row.settle,
        row.still,
        row.probe,
        row.extra,
    )


def _ramp_time(rig: Rig, before: PlanRow, after: PlanRow) -> float:
    return max(
        abs(rotor_rpm(rotor, after) - rotor_rpm(rotor, before)) / drive.ramp
        if (drive := rig.drive_of(rotor))
        else math.inf
        for rotor in rig.rotors.values()
    )


def _steady_time(rig: Rig, row: PlanRow) -> float:
    rpm = min(rotor_rpm(rotor, row) for rotor in rig.rotors.values())
    turning = 60 * (row.shared_revs or 0) / rpm if rpm else 0.0
    waves = (row.shared_revs or 0) * (row.wave_period or 0)
    return max(turning, waves, _LEAST_STEADY) + _SLACK
