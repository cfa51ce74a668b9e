"""Laser Doppler velocimeters' text files: Dantec's BSA export, and Ifremer's seven columns."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np

from daq_app.config import units
from daq_app.config.headers import Column
from daq_app.errors import InputError
from daq_app.importers.common import identifier, timing
from daq_app.importers.sheet import Sheet
from daq_app.storage.imported import Record, Signal, Track
from drivers.base import Floats

_ARRIVAL = re.compile(r"(?i)\s*(AT|arrival[ _]?time)(?![a-z]{2})")
_TRANSIT = re.compile(r"(?i)\s*(TT|transit[ _]?time)(?![a-z]{2})")
_UNIT = re.compile(r"[\[(]([^\[\]()]*)[\])]")
_AXES = ("u", "v", "w")


def is_dantec(sheet: Sheet) -> bool:
    return all(any(kind.match(c.header) for c in sheet.columns) for kind in (_ARRIVAL, _TRANSIT))


def is_ifremer_ldv(sheet: Sheet) -> bool:
    """A row number, and twice an arrival time, a transit time and a velocity."""
    if len(sheet.columns) != 7 or len(sheet) < 3:
        return False
    if np.count_nonzero(np.diff(sheet.numbers(0)) == 1) < len(sheet) / 2:
        return False
    for first in (1, 4):
        arrival, transit = sheet.numbers(first), sheet.numbers(first + 1)
        real = (transit > 0) & (arrival >= 0)
        rising = np.count_nonzero(np.diff(arrival[real]) >= 0)
        if rising < 0.99 * (real.sum() - 1) or np.any(transit < 0):
            return False
    return True


def read_ifremer_ldv(sheet: Sheet) -> Record:
    groups = [
        (
            sheet.converted(first, "ms") / 1e3,
            sheet.converted(first + 1, "us"),
            {axis: sheet.converted(first + 2, "m/s")},
        )
        for first, axis in ((1, "u"), (4, "v"))
    ]
    return _record(sheet, groups, {})


def read_dantec(sheet: Sheet) -> Record:
    """Each arrival time has the columns to its right."""
    columns = [_with_unit(column) for column in sheet.columns]
    starts = [index for index, column in enumerate(columns) if _ARRIVAL.match(column.header)]
    groups, taken = [], list[str]()
    for start, end in zip(starts, [*starts[1:], len(columns)], strict=True):
        own = columns[start + 1 : end]
        transit = next((column for column in own if _TRANSIT.match(column.header)), None)
        velocity = {}
        for column in own:
            is_speed = units.dimension(column.unit or "m/s") == "speed"
            if is_speed and column is not transit and "#" not in column.header:
                taken.append(_axis(column, taken))
                velocity[taken[-1]] = sheet.converted(column, "m/s")
        if transit is None or not velocity:
            raise sheet.table.error("an arrival time needs a transit time and a velocity after it")
        arrival = sheet.converted(columns[start], "ms") / 1e3
        groups.append((arrival, sheet.converted(transit, "us"), velocity))
    place = re.findall(r"(-?\d+(?:[.,]\d+)?) ?mm", sheet.titles)
    metres = [float(each.replace(",", ".")) / 1e3 for each in place[-3:]]
    return _record(sheet, groups, {"position": metres} if len(metres) == 3 else {})


def _with_unit(column: Column) -> Column:
    """The braces of `AT{2} [ms]` number the channel, and are no part of the unit."""
    found = _UNIT.findall(column.header)
    return replace(column, unit=found[-1] if found else "")


def _axis(column: Column, taken: list[str]) -> str:
    """`U` and `LDA1` are u. Any other label is the next component."""
    label = re.split(r"[\s\[({]", column.header.strip())[0].lower()
    label = {"lda1": "u", "lda2": "v", "lda3": "w"}.get(label, label)
    free = [axis for axis in _AXES if axis not in taken]
    return label if label in free else free[0] if free else identifier(label, taken, "velocity")


def _record(
    sheet: Sheet, groups: list[tuple[Floats, Floats, dict[str, Floats]]], attributes: dict[str, Any]
) -> Record:
    """Times count from the LDV's trigger, so that they are those of whatever shared it."""
    record = Record([])
    for arrival, transit, velocity in groups:
        real = np.isfinite(arrival) & ((arrival != 0) | (transit != 0))
        rows = np.flatnonzero(real)
        if np.any(np.diff(arrival[rows]) < 0):
            rows = rows[np.argsort(arrival[rows], kind="stable")]
            record.notes.append("some arrival times were out of order, and were sorted")
        if len(rows):
            name = "ldv" if len(groups) == 1 else f"ldv_{next(iter(velocity))}"
            found = {axis: Signal(values[rows], "m/s") for axis, values in velocity.items()}
            found["transit_time"] = Signal(transit[rows] / 1e6, "s")
            facts = timing(arrival[rows], "arrival times on the LDV's clock, from its trigger")
            own = {"instrument": "ldv", "probe": "ldv", **attributes}
            record.tracks.append(Track(name, arrival[rows], found, facts, own))
    if not record.tracks:
        raise InputError(f"{sheet.path}: an LDV's file, but it holds only padding.")
    return record
