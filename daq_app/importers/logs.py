"""Any table with a time column, such as a wave gauge's log or a SonTek's text export."""

from __future__ import annotations

import re
from contextlib import suppress

import numpy as np

from daq_app.config import units
from daq_app.config.headers import Column, key, spellings
from daq_app.config.numerals import is_number
from daq_app.config.text import shown
from daq_app.errors import InputError
from daq_app.importers.common import Hints, identifier, timing
from daq_app.importers.sheet import Sheet
from daq_app.importers.stamps import elapsed
from daq_app.storage.imported import Record, Signal, Track
from drivers.base import Floats

KNOWN = spellings(
    time="t tid tidspunkt klokkeslett zeit temps timestamp datetime elapsed elapsed_time "
    "sample_time seconds",
    date="dato datum",
)
# A standard channel: its unit, and its other spellings.
_STANDARD = {
    "u": ("m/s", "vx ux velx velocity_x x_velocity u_velocity V1/X/E"),
    "v": ("m/s", "vy uy vely velocity_y y_velocity v_velocity V2/Y/N"),
    "w": ("m/s", "vz uz velz velocity_z z_velocity w_velocity V3/Z/U"),
    "thrust": ("N", ""),
    "torque": ("N m", ""),
    "rotor_speed": ("rpm", "rpm"),
    "rotor_angle": ("deg", ""),
    "carriage_speed": ("m/s", ""),
    "wave": ("m", ""),
    "temperature": ("°C", ""),
}
_NAMES = spellings(**{name: others for name, (_, others) in _STANDARD.items()})
_CALENDAR = ("year", "month", "day", "hour", "minute", "second")
_NO_VALUE = (-999.0, -999.9, -999.99, -9999.0, -99999.0)
_STAMP = re.compile(r"\d:\d|\d-\d\d-\d|\d[./]\d\d?[./]\d{4}")
# Norwegian Windows may write a time of day as 14.05.09. Without a date, that could be one.
_DOTTED = re.compile(r"\d\.\d\d\.\d\d")


def read_log(sheet: Sheet, hints: Hints) -> Record:
    notes: list[str] = []
    time, used, attributes = _time(sheet, hints, notes)
    rows = np.flatnonzero(np.isfinite(time))
    if not len(rows):
        raise sheet.table.error("no row has a time")
    if len(rows) < len(time):
        notes.append(f"rows without a time were left out: {len(time) - len(rows)}")
    if early := np.count_nonzero(np.diff(time[rows]) < 0):
        rows = rows[np.argsort(time[rows], kind="stable")]
        notes.append(f"its times step back {early} times; the rows were sorted")
    if repeats := np.count_nonzero(np.diff(time[rows]) == 0):
        notes.append(f"rows that repeat the time before them were kept: {repeats}")
    attributes["time_origin"] = float(time[rows[0]])
    # Large stamps, such as seconds since 1970, hold no more than microseconds.
    time = (time[rows] - time[rows[0]]).round(9 if abs(time[rows[0]]) < 1e6 else 6)

    found: dict[str, Signal] = {}
    for column in sheet.columns:
        if column in used:
            continue
        if not _is_numeric(sheet, column):
            notes.append(f"the column {shown(column.header)} holds no numbers, and was left out")
            continue
        values = _without_codes(sheet.numbers(column)[rows], column, notes)
        name, signal = _channel(column, values)
        found[identifier(name, found, "column")] = signal
    if not found:
        raise sheet.table.error("it has no column of numbers beside the time")
    facts = timing(time, "the table's own times, from its first row")
    name = identifier(sheet.path.stem, (), "table")
    return Record([Track(name, time, found, facts, attributes)], notes=notes)


def _is_numeric(sheet: Sheet, column: Column) -> bool:
    with suppress(InputError):
        return bool(np.isfinite(sheet.numbers(column)).any())
    cells = [cell for cell in sheet.table.texts(column) if cell]
    return sum(map(is_number, cells)) > len(cells) / 2


def _time(
    sheet: Sheet, hints: Hints, notes: list[str]
) -> tuple[Floats, list[Column], dict[str, object]]:
    """Seconds for each row, the columns that gave them, and attributes for the stream."""
    table = sheet.table
    parts = {key(column.name).removesuffix("s"): column for column in sheet.columns}
    if not hints.time and all(name in parts for name in _CALENDAR):
        used = [parts[name] for name in _CALENDAR]
        rows = zip(*(sheet.full(column) for column in used), strict=True)
        texts = ["{:.0f}-{:02.0f}-{:02.0f} {:02.0f}:{:02.0f}:{:09.6f}".format(*r) for r in rows]
        return elapsed(texts, table, used[0]), used, {"started": texts[0]}
    column = table.column(hints.time) if hints.time else _time_column(sheet)
    if column is None and hints.rate:
        return np.arange(len(sheet)) / hints.rate, [], {}
    if column is None and table.header_row is None and _is_numeric(sheet, sheet.columns[0]):
        steps = np.diff(sheet.numbers(0))
        if np.count_nonzero(steps > 0) > 0.9 * len(steps) and not np.all(steps == 1):
            column = sheet.columns[0]
            notes.append("it has no header; its first column was taken for the time in seconds")
    if column is None:
        raise InputError(
            f"{sheet.path}: not an instrument's file that towdaq knows, nor a table with a time "
            "column. Name the column with --time, or give the rows' --rate in Hz."
        )
    texts = table.texts(column)
    dates = [each for each in sheet.columns if each.field == "date" and each is not column]
    if any(_STAMP.search(text) or (dates and _DOTTED.search(text)) for text in texts[:20]):
        if dates:
            texts = [
                " ".join(pair).strip() for pair in zip(table.texts(dates[0]), texts, strict=True)
            ]
        return elapsed(texts, table, column), [column, *dates[:1]], {"started": texts[0]}
    seconds = sheet.converted(column, "s")
    if not column.unit and _are_serial_dates(seconds):
        why = "these may be a spreadsheet's day numbers; format them as dates, or head them (s)"
        raise table.error(why, column=column)
    return seconds, [column], {}


def _are_serial_dates(values: Floats) -> bool:
    """Days of this century as Excel counts them, in steps too fine for the seconds of a day."""
    values = values[np.isfinite(values)]
    if not np.all((values >= 36_526) & (values < 73_051)):
        return False
    steps = np.diff(values)
    return bool(np.any((steps > 0) & (steps < 9e-4)))


def _time_column(sheet: Sheet) -> Column | None:
    """`T` may be a temperature or a thrust, so a longer name comes first."""
    named = [
        column
        for column in sheet.columns
        if column.field == "time" and (len(column.name) > 1 or _may_be_seconds(column))
    ]
    named.sort(key=lambda column: (len(column.name) == 1, column.name == "T"))
    named += [column for column in sheet.columns if units.dimension(column.unit) == "time"][:1]
    named += [column for column in sheet.columns if column.field == "date"]
    return named[0] if named else None


def _may_be_seconds(column: Column) -> bool:
    return not column.unit or units.dimension(column.unit) == "time"


def _without_codes(values: Floats, column: Column, notes: list[str]) -> Floats:
    """Loggers write -999 for no value. It is one only where it lies far from all the rest."""
    coded = np.isin(values, _NO_VALUE)
    rest = values[~coded & np.isfinite(values)]
    if len(rest):
        coded &= values < rest.min() - np.ptp(rest) / 2
    if coded.any():
        code = values[coded][0]
        notes.append(
            f"{code:g} in {shown(column.header)} was taken for no value: {coded.sum()} rows"
        )
    return np.where(coded, np.nan, values)


def _channel(column: Column, values: Floats) -> tuple[str, Signal]:
    """A standard channel gets its standard name and unit, if its own unit is of that kind."""
    attributes = {"header": column.header}
    if name := _NAMES.get(key(column.name)):
        unit = _STANDARD[name][0]
        with suppress(ValueError):
            gain = units.factor(column.unit or unit, unit)
            return name, Signal(
                values, unit, column.unit if gain != 1 else None, gain, 0.0, attributes
            )
        if identifier(column.name, (), "") == name:
            # Under its standard name, `thrust (kg)` would be reduced as newtons.
            unit = identifier(column.unit, (), "other")
            return f"{name}_{unit}", Signal(values, column.unit, attributes=attributes)
    return column.name, Signal(values, column.unit, attributes=attributes)
