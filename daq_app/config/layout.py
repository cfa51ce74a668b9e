"""Finds a table's delimiter, header and first row of data among titles and a units row."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

from daq_app.config import units
from daq_app.config.grid import DELIMITERS, MAX_COLUMNS, SPACES, Grid, split
from daq_app.config.headers import Column, Spellings, identify, unbracket
from daq_app.config.numerals import is_number
from daq_app.config.text import shown
from daq_app.errors import InputError

HEAD_ROWS = 200
"""The header is looked for in this many rows."""

_UNIT_LABELS = {"unit", "units", "enhet", "text"}
_FIGURE = re.compile(r"[-+−]?[.,]?\d")


@dataclass(frozen=True)
class Layout:
    """Where a table stands in a grid."""

    columns: tuple[Column, ...]
    header: int | None
    start: int

    @property
    def fields(self) -> int:
        return sum(column.field is not None for column in self.columns)


def find_delimiter(lines: list[str], source: str, known: Spellings) -> str:
    """The delimiter under which the text looks most like the table that is expected."""
    # Excel's own marker.
    if stated := re.fullmatch(r'"?sep=([\t;,|])"?\W*', lines[0], re.IGNORECASE):
        lines[0] = ""
        return stated[1]
    scores = {}
    for delimiter in DELIMITERS:
        rows = HEAD_ROWS
        # A fault further down must not hide the delimiter; it is reported on the full reading.
        while rows and delimiter not in scores:
            with suppress(InputError):
                scores[delimiter] = _score(split(lines, delimiter, source, rows), known)
            rows //= 2
        if delimiter not in scores and delimiter != SPACES:
            return delimiter
    best = max(scores, key=scores.__getitem__)
    if best == ",":
        first = split(lines, ",", source, HEAD_ROWS)
        if all(len(row) == 2 and all(map(is_number, (*row, ",".join(row)))) for row in first):
            raise InputError(f"{source}: the commas may part columns or decimals; add a header")
    return best


def find_layout(grid: Grid, known: Spellings) -> Layout:
    rows = list(grid.part(0, HEAD_ROWS))
    if not rows:
        raise InputError(f"{grid.source}: there is nothing in it")
    if max(map(_width, rows)) > MAX_COLUMNS:
        raise InputError(f"{grid.source}: more than the limit of {MAX_COLUMNS:,} columns")
    at = _named_header(rows, known)
    if at is None:
        at = _header_above_data(rows)
    if at is None:
        names = [f"column {index + 1}" for index in range(max(map(_width, rows)))]
        return Layout(tuple(Column(i, name, name) for i, name in enumerate(names)), None, 0)
    header = rows[at][:MAX_COLUMNS]
    if grid.delimiter == SPACES and header[0] in ("#", "%"):
        header = header[1:]
    columns = [identify(index, cell, known) for index, cell in enumerate(header)]
    if at + 1 == len(rows) or not _is_units(rows, at + 1):
        return Layout(tuple(columns), at, at + 1)
    if grid.delimiter == SPACES and len(rows[at + 1]) != len(columns):
        raise grid.error(at + 1, "give each column a unit, or - for none")
    for column, cell in zip(list(columns), rows[at + 1], strict=False):
        columns[column.index] = _with_unit(column, unbracket(cell), grid, at + 1)
    return Layout(tuple(columns), at, at + 2)


def check_titles(grid: Grid, layout: Layout, known: Spellings) -> None:
    """Refuses data above the header, which would otherwise be dropped as a title."""
    if layout.header is None:
        return
    shapes = {_numbered(row) for row in grid.part(layout.start, HEAD_ROWS)}
    named: set[int] = set()
    for index, row in enumerate(grid.part(0, layout.header)):
        numbered = _numbered(row)
        if numbered & named or (
            numbered in shapes and len(numbered) >= min(2, len(layout.columns))
        ):
            header = grid.numbers[layout.header]
            why = f"data above the header in row {header}; keep one table, with its header on top"
            raise grid.error(index, why)
        fields = {at for at, cell in enumerate(row) if identify(at, cell, known).field}
        if not numbered:
            named |= fields


def _width(row: list[str]) -> int:
    return next((index for index in range(len(row), 0, -1) if row[index - 1]), 0)


def _numbered(row: list[str]) -> frozenset[int]:
    return frozenset(index for index, cell in enumerate(row) if cell and is_number(cell))


def _is_units(rows: list[list[str]], index: int) -> bool:
    cells = {at: c for at, c in enumerate(rows[index]) if c and c.lower() not in _UNIT_LABELS}
    if any("/" in cell and units.dimension(cell) for cell in cells.values()):
        return not any(is_number(cell) and cell != "1" for cell in cells.values())
    unknown = {
        at
        for at, cell in cells.items()
        if unbracket(cell) == cell and (is_number(cell) or not units.dimension(cell))
    }
    # Beside a known unit, an unknown word is a unit too if figures stand below it.
    below = rows[index + 1] if index + 1 < len(rows) else []
    figures = {at for at, cell in enumerate(below) if _FIGURE.match(cell)}
    return not unknown or (
        unknown <= figures
        and not any(_FIGURE.match(cell) for cell in cells.values())
        and any(units.dimension(cells.get(at, "")) not in (None, "plain number") for at in figures)
    )


def _with_unit(column: Column, unit: str, grid: Grid, index: int) -> Column:
    if unit.lower() in _UNIT_LABELS or unit in ("", "-", "–", "—"):
        return column
    if not column.unit:
        return replace(column, header=f"{column.header} ({unit})", unit=unit)
    with suppress(ValueError):
        if units.factor(unit, column.unit) == 1:
            return column
    raise grid.error(index, f"{shown(unit)} is not the unit in {shown(column.header)}; remove one")


def _named_header(rows: list[list[str]], known: Spellings) -> int | None:
    """The row that names the most fields; of equals, the last before the data."""
    best, enough = None, 1
    for index, row in enumerate(rows if known else ()):
        numbers = len(_numbered(row))
        words = [cell for cell in row if cell]
        if best == index - 1 and numbers:
            enough += 1
        if len(words) - 2 * numbers >= enough and not (
            best == index - 1 and _is_units(rows, index)
        ):
            count = sum(identify(0, word, known).field is not None for word in words) - numbers
            if count >= enough:
                best, enough = index, count
    return best


def _header_above_data(rows: list[list[str]]) -> int | None:
    """The last row of words above the first row that has numbers where the last rows do."""
    tail = [numbered for row in rows[-9:] if (numbered := _numbered(row))]
    if not tail:
        return 0
    shape = max(reversed(tail), key=tail.count)
    first = next(index for index, row in enumerate(rows) if _numbered(row) >= shape)
    words = [index for index in range(first) if not _numbered(rows[index])]
    if len(words) > 1 and _is_units(rows, words[-1]) and _width(rows[words[-2]]) > max(shape):
        words.pop()
    wide = [index for index in words if _width(rows[index]) > max(shape)]
    if wide or words:
        return (wide or words)[-1]
    # Columns may be named by numbers, as in `time,1,2`.
    return (
        0
        if first and any(rows[0][i] for i in shape - _numbered(rows[0]) if i < len(rows[0]))
        else None
    )


def _score(grid: Grid, known: Spellings) -> tuple[float, ...]:
    layout = find_layout(grid, known)
    body = list(grid.part(layout.start))
    cells = [cell for row in body for cell in row if cell]
    # The second half of `Speed, m/s` is no column.
    halves = sum(
        bool(c.header and not c.field and len(c.header) > 1 and units.dimension(c.header))
        for c in layout.columns
    )
    fit = sum(_fits(row, len(layout.columns), grid) for row in body) / max(len(body), 1)
    numeric = sum(map(is_number, cells)) / max(len(cells), 1)
    columns = 0 if grid.delimiter == SPACES else len(layout.columns)
    # A title may name fields too, but the rows under it do not fit it.
    named = layout.fields * (fit > 0.5 and numeric > 0)
    # So may the words of `Time since start;Wave`, if it is split at its spaces.
    fields = named if grid.delimiter == SPACES else layout.fields
    return named, fields, -halves * bool(fields), fit * numeric, columns


def _fits(row: list[str], width: int, grid: Grid) -> bool:
    if any(re.search(r"\d[;\t]|[;\t]\d", cell) for cell in row):
        return False
    return len(row) == width if grid.delimiter == SPACES else _width(row) <= width
