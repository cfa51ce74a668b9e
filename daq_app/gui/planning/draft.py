"""A plan as cells of text, which may be wrong while they are typed."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from typing import Any

from daq_app.config import numerals
from daq_app.config.cells import NUMBERS, PROBE_AXES, CellError, build_row
from daq_app.config.columns import SPELLINGS
from daq_app.config.headers import key
from daq_app.config.plan import LIMITS, Plan, parse_plan
from daq_app.config.row import PlanRow
from daq_app.errors import InputError

EXTRA = "+"
"""Stands before the name of a column that is not one of a plan's own."""
_SET_POINTS = ("speed", "tsr", "rpm", "wave_height", "wave_period", "duration")
_USUAL = ("run", "kind", *_SET_POINTS, "settle", "repeats")


def read_number(text: str) -> float | None:
    """A typed number with either decimal mark, or None for no text. Raises ValueError."""
    return numerals.parse(text.strip(), lambda mark: mark == ".") if text.strip() else None


@dataclass(frozen=True, eq=False)
class Line:
    """One row's cells, by column."""

    cells: Mapping[str, str]

    @classmethod
    def of(cls, row: PlanRow) -> Line:
        values = {**row.model_dump(exclude_defaults=True, exclude={"probe", "extra"}), **row.probe}
        cells = {name: str(value) for name, value in values.items()}
        cells |= {n: cells[n].removesuffix(".0") for n in (*NUMBERS, *PROBE_AXES) if n in cells}
        return cls(cells | {EXTRA + name: text for name, text in row.extra.items()})

    @cached_property
    def parsed(self) -> PlanRow | CellError:
        given: dict[str, Any] = {"probe": {}, "extra": {}, "note": self.cells.get("note")}
        for name, text in self.cells.items():
            try:
                if name in NUMBERS:
                    given[name] = read_number(text)
                elif name in PROBE_AXES:
                    given["probe"][name] = read_number(text)
                elif name.startswith(EXTRA):
                    given["extra"][name.removeprefix(EXTRA)] = text
            except ValueError as error:
                return CellError(name, str(error))
        try:
            return build_row(self.cells.get("run"), self.cells.get("kind"), given)
        except CellError as error:
            return error


@dataclass(frozen=True)
class Draft:
    """Never changed: each edit gives a new one, which makes undoing simple."""

    lines: tuple[Line, ...] = ()

    @classmethod
    def of(cls, rows: Iterable[PlanRow]) -> Draft:
        return cls(tuple(map(Line.of, rows)))

    @cached_property
    def columns(self) -> list[str]:
        used = dict.fromkeys(name for line in self.lines for name in line.cells)
        return [name for name in dict.fromkeys([*_USUAL, *used]) if name != "note"] + ["note"]

    @cached_property
    def parsed(self) -> list[PlanRow | CellError]:
        found: list[PlanRow | CellError] = []
        seen: dict[str, int] = {}
        for index, line in enumerate(self.lines):
            row = line.parsed
            if isinstance(row, PlanRow):
                first = seen.setdefault(str(row.run).casefold(), index)
                if first != index:
                    row = CellError("run", f"row {first + 1} has this name too; renumber one")
            found.append(row)
        return found

    def plan(self, source: str, only: Sequence[int] | None = None) -> Plan:
        """Raises InputError for the first row that is wrong."""
        rows = []
        for index in range(len(self.lines)) if only is None else only:
            row = self.parsed[index]
            if isinstance(row, CellError):
                raise InputError(f"{source}, row {index + 1}, {complaint(row)}")
            rows.append(row)
        if not rows:
            raise InputError("The plan has no rows. Open one, or add rows, on the Plan page.")
        return Plan(source, tuple(rows))

    def next_run(self) -> int:
        names = (line.cells.get("run", "") for line in self.lines)
        return max((int(n) for n in names if n.isdecimal() and len(n) < 16), default=0) + 1

    def with_cells(self, changes: Iterable[tuple[int, str, str]]) -> Draft:
        """Each change is a row, a column and a text. Rows beyond the end are added."""
        lines, number = list(self.lines), self.next_run()
        for index, column, text in changes:
            while len(lines) <= index:
                lines.append(Line({"run": str(number + len(lines) - len(self.lines))}))
            lines[index] = Line({**lines[index].cells, column: text.strip()})
        return _bounded(lines)

    def with_column(self, name: str) -> Draft:
        return self if name in self.columns else self.with_cells([(0, name, "")])

    def with_rows(self, rows: Iterable[PlanRow]) -> Draft:
        """`rows` are added at the end; if a name is taken, they are all numbered afresh."""
        added = Draft.of(rows)
        taken = {line.cells.get("run", "").casefold() for line in self.lines}
        clash = any(line.cells["run"].casefold() in taken for line in added.lines)
        if clash:
            numbers = enumerate(range(self.next_run(), self.next_run() + len(added.lines)))
            added = added.with_cells((index, "run", str(number)) for index, number in numbers)
        return _bounded([*self.lines, *added.lines])

    def with_copy(self, at: int) -> Draft:
        """A new row below row `at`, like it but for its number."""
        like = self.lines[at].cells if self.lines else {}
        new = Line({**like, "run": str(self.next_run()), "note": ""})
        return _bounded([*self.lines[: at + 1], new, *self.lines[at + 1 :]])

    def without(self, indices: Iterable[int]) -> Draft:
        gone = set(indices)
        return Draft(tuple(line for index, line in enumerate(self.lines) if index not in gone))

    def with_pasted(self, text: str, at: tuple[int, int]) -> Draft:
        """Cells with a header become new rows. Bare cells are put at the row and column `at`."""
        try:
            grid = list(csv.reader(io.StringIO(text.rstrip("\r\n")), delimiter="\t"))
        except csv.Error as error:
            raise InputError(f"The clipboard is not a table ({error}).") from None
        if not any(map(any, grid)):
            raise InputError("The clipboard holds no cells. Copy some in a spreadsheet first.")
        if len(grid) > 1 and _has_header(grid):
            return self.with_rows(parse_plan(text, "The clipboard").rows)
        top, left = at
        columns = self.columns[left:]
        if max(map(len, grid)) > len(columns):
            raise InputError("The cells do not fit there. Copy them with their header row.")
        return self.with_cells(
            (top + down, column, cell)
            for down, cells in enumerate(grid)
            for column, cell in zip(columns, cells, strict=False)
        )


def complaint(error: CellError) -> str:
    return f"{error.field or 'set points'}: {error.why}"


def _has_header(grid: list[list[str]]) -> bool:
    """Whether a plan's column is named before the first row with a number in it."""
    for cells in takewhile(lambda cells: not any(map(numerals.is_number, cells)), grid[:5]):
        names = (name for cell in cells for name in re.split(r"[,;(\[]", cell))
        if any(key(name) in SPELLINGS for name in names):
            return True
    return False


def _bounded(lines: Sequence[Line]) -> Draft:
    if len(lines) > LIMITS.rows:
        raise InputError(f"A plan has at most {LIMITS.rows:,} rows. Split it.")
    return Draft(tuple(lines))
