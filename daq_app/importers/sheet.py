"""An instrument's text file as columns of numbers, however long it is or was cut."""

from __future__ import annotations

import re
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np

from daq_app.config import units
from daq_app.config.headers import Column, Spellings
from daq_app.config.table import Limits, Table, parse_table
from daq_app.config.text import check_size, decode, read_bytes
from daq_app.config.workbook import is_workbook
from daq_app.errors import InputError
from drivers.base import Floats

LIMITS = Limits(megabytes=4000, rows=50_000_000)
LONG = 1_000_000
"""Bytes. Of a longer file, the table reader sees the head, and numpy the rest if it is plain."""
_HEAD = 40_000
# Dantec's titles hold semicolons and numbers, and would pass for the table.
_DANTEC = re.compile(r"^.*\bAT(\{\d\})? ?\[.*\bTT\b", re.MULTILINE)
_NUMBERS = re.compile(r"^[ \t]*(?:[-+.,\dEe]+[ \t;]+){6,}[-+.,\dEe]+[ \t;]*$", re.MULTILINE)


class Sheet:
    """`table` has the columns, and may have only the first rows."""

    def __init__(self, path: Path, known: Spellings | None = None) -> None:
        self.path = path
        self.titles = ""
        """The lines above a Dantec table."""
        self.notes: list[str] = []
        self.refusal: InputError | None = None
        """Why it is no plain table, if its titles had to be passed over."""
        self._known = known
        self._array: Floats | None = None
        size = path.stat().st_size
        check_size(size, LIMITS.megabytes, str(path))
        if not (size > LONG and self._quickly()):
            self.table = self._slowly()
        self.columns = self.table.columns

    def numbers(self, column: Column | int) -> Floats:
        """As written; NaN for an empty cell."""
        column = self.columns[column] if isinstance(column, int) else column
        if self._array is not None:
            return self._array[:, column.index]
        return self.table.numbers(column, missing="nan")

    def converted(self, column: Column | int, unit: str) -> Floats:
        """In `unit`, which a column that states none is taken to be in."""
        column = self.columns[column] if isinstance(column, int) else column
        # A micro sign that went through the wrong code page is some other sign.
        stated = re.sub(r"^([^\x00-\x7f]+|\?)s$", "us", column.unit or unit)
        try:
            scale = units.factor(stated, unit)
        except ValueError as error:
            raise self.table.error(str(error), column=column) from None
        return self.numbers(column) if scale == 1 else self.numbers(column) * scale

    def full(self, column: Column | int) -> Floats:
        """Refuses an empty cell."""
        column = self.columns[column] if isinstance(column, int) else column
        return self.table.numbers(column) if self._array is None else self.numbers(column)

    def matrix(self) -> Floats:
        return np.column_stack([self.numbers(column) for column in self.columns])

    def __len__(self) -> int:
        return len(self.table if self._array is None else self._array)

    def _parse(self, text: str) -> Table:
        if header := _DANTEC.search(text, 0, _HEAD):
            self.titles = text[: header.start()]
            text = "\n" * self.titles.count("\n") + text[header.start() :]
        data = _NUMBERS.search(text, 0, _HEAD)
        try:
            table = parse_table(text, str(self.path), LIMITS, self._known)
            if data and len(table.columns) == 1:
                raise table.error("the header does not fit the columns; give each one a name")
        except InputError as error:
            if not (data and data.start()):
                raise
            # Titles over bare columns, whose meaning an instrument's layout may still give.
            with suppress(InputError):
                bare = "\n" * text.count("\n", 0, data.start()) + text[data.start() :]
                table = parse_table(bare, str(self.path), LIMITS, self._known)
                self.refusal = error
                return table
            raise
        return table

    def _slowly(self) -> Table:
        content = read_bytes(self.path, LIMITS.megabytes)
        if is_workbook(content):
            return parse_table(content, str(self.path), LIMITS, self._known)
        text = decode(content, str(self.path))
        before, _, last = text.rpartition("\n")
        above = before.rpartition("\n")[2]
        if last.strip() and 0 < _cells(last) < _cells(above) and re.search(r"\d", above):
            self.notes.append("its last line is cut short, and was left out")
            text = before
        return self._parse(text)

    def _quickly(self) -> bool:
        with self.path.open("rb") as file:
            head = file.read(_HEAD).rpartition(b"\n")[0]
        with suppress(InputError):
            if not is_workbook(head):
                self.table = table = self._parse(decode(head, str(self.path)))
                if [column.index for column in table.columns] == list(range(len(table.columns))):
                    seen = np.column_stack([table.numbers(column) for column in table.columns])
                    self._array = self._load(seen, table.row_numbers[0] - 1)
        return self._array is not None

    def _load(self, seen: Floats, skipped: int) -> Floats | None:
        """Whichever plain reading gives what the table reader found in the head."""
        for delimiter in (None, ",", ";"):
            with suppress(ValueError), warnings.catch_warnings(action="ignore"):
                array = np.loadtxt(
                    self.path, delimiter=delimiter, skiprows=skipped, encoding="latin-1", ndmin=2
                )
                if np.array_equal(array[: len(seen)], seen) and np.isfinite(array).all():
                    return array
        return None


def _cells(line: str) -> int:
    marks = [mark for mark in "\t;," if mark in line]
    return line.count(marks[0]) + 1 if marks else len(line.split())
