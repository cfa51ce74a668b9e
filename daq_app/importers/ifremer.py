"""The ten columns of the Ifremer flume's turbine file."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from daq_app.importers.common import Hints, timing
from daq_app.importers.sheet import Sheet
from daq_app.storage.header import Event
from daq_app.storage.imported import Record, Signal, Track

RATE = 100.0
RPM_PER_VOLT, RPM_AT_ZERO = 26.54810, 0.02461
_CASE = {"speed": "U", "tsr": "TSR", "turbulence_percent": "TI"}


def is_turbine(sheet: Sheet) -> bool:
    """Its header is not known, so the columns are: ten, and the first no time."""
    if len(sheet.columns) != 10 or any(column.field == "time" for column in sheet.columns):
        return False
    if sheet.table.header_row is not None:
        first = sheet.columns[0].header.lower()
        return bool(re.match(r"\W*f_?x", first) or "speed" in case_of(sheet.path))
    steps = np.diff(sheet.numbers(0))
    return not (len(steps) and np.count_nonzero(steps > 0) > 0.9 * len(steps))


def case_of(path: Path) -> dict[str, float]:
    """From a name such as `U=0.8_TSR=2.5_TI=3_3H_turbine.txt`."""
    return {
        name: float(found[1].replace(",", "."))
        for name, key in _CASE.items()
        if (found := re.search(rf"(?<![A-Za-z]){key}=(\d{{1,3}}(?:[.,]\d+)?)", path.name))
    }


def read_turbine(sheet: Sheet, hints: Hints) -> Record:
    rate = hints.rate or RATE
    time = np.arange(len(sheet)) / rate
    named = dict.fromkeys(("thrust", "fy", "fz"), "N") | dict.fromkeys(("mx", "my", "mz"), "N m")
    found = {name: Signal(sheet.converted(i, u), u) for i, (name, u) in enumerate(named.items())}
    found["torque"] = Signal(sheet.converted(6, "N m"), "N m", "N m", -1.0)
    found["demand_current"] = Signal(sheet.converted(7, "V"), "V")
    found["motor_current"] = Signal(sheet.converted(8, "V"), "V")
    found["rotor_speed"] = Signal(sheet.converted(9, "V"), "rpm", "V", RPM_PER_VOLT, RPM_AT_ZERO)
    facts = timing(time, f"rows at {rate:g} Hz, from the trigger", rate)
    record = Record([Track("turbine", time, found, facts)], [Event(0.0, "phase", "hold")])
    record.attributes = {"kind": "turbine", **case_of(sheet.path)}
    record.notes.append(f"taken for Ifremer's ten turbine columns, at {rate:g} Hz")
    return record
