"""Reads a column of dates and times of day as seconds."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import date
from functools import cache

import numpy as np

from daq_app.config.headers import Column
from daq_app.config.table import Table
from daq_app.config.text import shown
from drivers.base import Floats

_DAY = 86_400
_STAMP = re.compile(
    r"""(?:(?P<date>\d{1,4}[-./]\d{1,2}[-./]\d{1,4})(?:\ 00:00:00(?=\ \d))?[T,\s]*)?
    (?:(?P<hour>\d{1,3})(?P<mark>[:.])(?P<minute>[0-5]\d)
    (?:(?P=mark)(?P<second>[0-6]\d(?:[.,]\d+)?))?)?
    \s*(?P<half>[AP]M)?
    \s*(?:Z|UTC|(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?""",
    re.VERBOSE | re.IGNORECASE,
)


def elapsed(texts: list[str], table: Table, column: Column) -> Floats:
    """From the first row's midnight; NaN for an empty cell. Without dates, midnight is passed."""
    seconds, dates = np.full(len(texts), np.nan), {}
    for row, text in enumerate(texts):
        if not text:
            continue
        found = _STAMP.fullmatch(text)
        if not found or not (found["date"] or found["hour"]):
            why = f"{shown(text)} is not a time; write seconds, or as 2024-05-31 14:05:09.25"
            raise table.error(why, row, column)
        seconds[row] = _of_day(found)
        if found["date"]:
            dates[row] = found["date"]
    known = np.flatnonzero(np.isfinite(seconds))
    if not dates:
        passed = np.cumsum(np.diff(seconds[known], prepend=seconds[known[:1]]) < -_DAY / 2)
        seconds[known] += _DAY * passed
        return seconds
    if len(dates) < len(known):
        raise table.error(
            "this time has no date, and others do", int(min(set(known) - set(dates))), column
        )
    readings = []
    for day_first in (True, False):
        with suppress(ValueError):
            days = np.array([_day(text, day_first) for text in dates.values()])
            readings.append(days - days[0])
    if not readings or not np.array_equal(readings[0], readings[-1]):
        why = "may have the day or the month first" if readings else "do not all exist"
        raise table.error(f"the dates {why}; write them as 2024-05-31", column=column)
    seconds[known] += _DAY * readings[0]
    return seconds


def _of_day(found: re.Match[str]) -> float:
    hour = int(found["hour"] or 0)
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"].upper() == "PM")
    zone = 3600 * int(found["hours"] or 0) + 60 * int(found["minutes"] or 0)
    second = float((found["second"] or "0").replace(",", "."))
    return (
        3600 * hour
        + 60 * int(found["minute"] or 0)
        + second
        + (zone if found["sign"] == "-" else -zone)
    )


@cache
def _day(text: str, day_first: bool) -> int:
    parts = re.split("[-./]", text)
    a, b, c = map(int, parts)
    if len(parts[0]) == 4:
        return date(a, b, c).toordinal()
    day, month = (a, b) if day_first or "." in text else (b, a)
    return date(c if c > 99 else 2000 + c, month, day).toordinal()
