"""A plan: the runs of a campaign, read from a table and saved to one."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from daq_app.config.bundled import PLANS
from daq_app.config.cells import NUMBERS, PROBE_AXES, CellError, build_row, run_name
from daq_app.config.columns import SPELLINGS, UNITS, sort_columns
from daq_app.config.drafts import replace_file
from daq_app.config.row import PlanRow
from daq_app.config.spreadsheet import Cell, to_csv, to_xlsx
from daq_app.config.table import Column, Limits, Table, parse_table
from daq_app.config.text import shown
from daq_app.errors import InputError

__all__ = ["Plan", "load_plan", "make_row", "parse_plan", "save_plan"]

LIMITS = Limits(megabytes=5, rows=10_000, columns=100)


@dataclass(frozen=True)
class Plan:
    """Runs in the order that they are made. Plans with the same rows are equal."""

    source: str = field(compare=False)
    rows: tuple[PlanRow, ...]
    row_numbers: Mapping[int | str, int] = field(default_factory=dict, compare=False)
    """Where each run stands in the source."""

    def place(self, row: PlanRow) -> str:
        number = self.row_numbers.get(_identity(row.run))
        return f"{self.source}, row {number}" if number else self.source

    def select(self, spec: str) -> Plan:
        """The rows that a list such as `0-3,7` or `B1,B4` names, in the plan's order."""
        places = {_identity(row.run): index for index, row in enumerate(self.rows)}
        parts = [spec] if _identity(spec) in places else re.split(r"[,;]", spec)
        chosen = {index for part in parts if part.strip() for index in self._span(part, places)}
        if not chosen:
            raise InputError(f"{self.source}: no runs are chosen; list them as in 0-3,7")
        return replace(self, rows=tuple(self.rows[index] for index in sorted(chosen)))

    def _span(self, part: str, places: dict[int | str, int]) -> list[int]:
        if _identity(part) in places:
            return [places[_identity(part)]]
        for dash in re.finditer(r"[-–]", part):
            first, last = _identity(part[: dash.start()]), _identity(part[dash.end() :])
            if first not in places or last not in places:
                continue
            if isinstance(first, int) and isinstance(last, int):
                span = [
                    at
                    for run, at in places.items()
                    if isinstance(run, int) and first <= run <= last
                ]
            else:
                span = list(range(places[first], places[last] + 1))
            if not span:
                raise InputError(f"{self.source}: the range {shown(part.strip())} runs backwards")
            return span
        runs = [str(row.run) for row in self.rows]
        listed = ", ".join(runs if len(runs) <= 8 else [*runs[:4], "...", runs[-1]])
        raise InputError(
            f"{self.source}: {shown(part.strip())} is not a run, or a range between two runs; "
            f"the plan has {listed}"
        )


def load_plan(plan: str | Path) -> Plan:
    """The plan in a CSV or xlsx file, or the bundled plan of that name."""
    return _read(PLANS.read(plan, LIMITS.megabytes), str(plan))


def parse_plan(text: str, source: str) -> Plan:
    """The plan in a text, such as cells pasted from a spreadsheet with their header."""
    return _read(text, source)


def make_row(run: int | str, kind: str | None = None, **set_points: Any) -> PlanRow:
    """A row, with the inference and the checks of a plan's rows. None is an empty cell."""
    try:
        return build_row(run, kind, set_points)
    except CellError as error:
        place = f", {error.field}" if error.field not in (None, "run") else ""
        raise InputError(f"run {shown(run)}{place}: {error.why}") from None


def save_plan(plan: Plan, path: str | Path) -> None:
    """Writes CSV or xlsx, by the path's ending. An earlier file is replaced whole or not at all."""
    path = Path(path)
    write = {".csv": to_csv, ".xlsx": to_xlsx}.get(path.suffix.lower())
    if write is None:
        raise InputError(f"{path}: a plan is saved as .csv or .xlsx; end the name with one of them")
    rows = [make_row(**dict(row)) for row in plan.rows]
    data = write(_as_cells(rows))
    for row, back in zip(rows, _read(data, f"{path} (not saved)").rows, strict=False):
        if row != back:
            raise InputError(
                f"{path} (not saved): run {row.run} would be read back changed; "
                "rename any other column that has the name of one of a plan's own"
            )
    try:
        replace_file(path, data)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}); "
            "close it in other programs, or choose another place"
        ) from None


def _identity(run: int | str) -> int | str:
    """Names that differ only in letter case are one name, as they are to Windows."""
    with suppress(CellError):
        run = run_name(run)
    return run.casefold() if isinstance(run, str) else run


def _read(content: str | bytes, source: str) -> Plan:
    table = parse_table(content, source, LIMITS, SPELLINGS)
    fields, others = sort_columns(table)
    values = {name: _values(table, name, column) for name, column in fields.items()}
    extras = {column.header: _kept(table, column) for column in others}
    first_cells = table.texts(table.columns[0])
    rows: list[PlanRow] = []
    seen: dict[int | str, int] = {}
    for index, number in enumerate(table.row_numbers):
        if re.match(r"#(\s|$)", first_cells[index]):
            raise table.error("a # does not leave a run out; delete the row or the #", index)
        cells = {name: column[index] for name, column in values.items()}
        cells["probe"] = {axis: cells.pop(axis) for axis in PROBE_AXES if axis in cells}
        cells["extra"] = {name: column[index] for name, column in extras.items()}
        try:
            row = build_row(cells.pop("run", index), cells.pop("kind", None), cells)
        except CellError as error:
            raise table.error(error.why, index, fields.get(error.field or "")) from None
        if (earlier := seen.setdefault(_identity(row.run), number)) != number:
            why = f"run {row.run} is also in row {earlier}; renumber it, or use a repeats column"
            raise table.error(why, index, fields["run"])
        rows.append(row)
    return Plan(source, tuple(rows), seen)


def _values(table: Table, name: str, column: Column) -> list[Any]:
    if name not in UNITS:
        return table.texts(column)
    numbers = table.numbers(column, UNITS[name], "blank").tolist()
    return [None if math.isnan(number) else number for number in numbers]


def _kept(table: Table, column: Column) -> list[str]:
    """Another column's cells, with the decimal point that they would have on any PC."""
    cells = table.texts(column)
    if not table.has_decimal_commas():
        return cells
    return [re.sub(r"^([-+]?\d+),(\d+([eE][-+]?\d+)?)$", r"\1.\2", cell) for cell in cells]


def _as_cells(rows: list[PlanRow]) -> list[list[Cell]]:
    """The header and the rows, with only the columns that some row uses."""
    own = [{**row.model_dump(exclude_defaults=True), **row.probe} for row in rows]
    names = ["run", "kind"]
    names += [name for name in (*NUMBERS, *PROBE_AXES, "note") if any(name in row for row in own)]
    others = list(dict.fromkeys(name for row in rows for name in row.extra))
    header: list[Cell] = [
        f"{name} ({UNITS[name]})" if UNITS.get(name, "") not in ("", name) else name
        for name in names
    ]
    body = [
        [*map(cells.get, names), *map(row.extra.get, others)]
        for cells, row in zip(own, rows, strict=True)
    ]
    return [[*header, *others], *body]
