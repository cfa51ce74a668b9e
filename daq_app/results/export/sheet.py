"""A run's synchronised table as the exports see it: described first, then read in pieces."""

from __future__ import annotations

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass

from daq_app.errors import InputError
from daq_app.storage.run import Run
from drivers.base import Floats

MAX_RATE = 1e6
MAX_VALUES = 1e10
_PIECE = 400_000  # Values held at a time.


@dataclass(frozen=True)
class Column:
    """Time, or a channel."""

    name: str
    units: str
    shape: tuple[int, ...] = ()
    """`(cells,)` for a profiler's."""
    cells: tuple[float, ...] = ()
    """Their distances in m, if the run file gives them."""

    @property
    def width(self) -> int:
        return self.shape[0] if self.shape else 1

    def headers(self) -> list[str]:
        ends = [f"_cell{cell + 1}" for cell in range(self.width)] if self.shape else [""]
        return [self.name + end + (f" ({self.units})" if self.units else "") for end in ends]


@dataclass(frozen=True)
class Sheet:
    """Close `pieces` after use: the run's files are open while it is read."""

    run: Run
    rate: float
    rows: int
    columns: list[Column]
    pieces: Generator[list[Floats], None, None]
    """For each span of rows, a 2-D array for each column."""

    @property
    def width(self) -> int:
        return sum(column.width for column in self.columns)


def sheet_of(run: Run, rate: float | None, progress: Callable[[int, int], None] | None) -> Sheet:
    if rate is not None and not 0 < rate <= MAX_RATE:
        raise InputError(f"The rate must be above 0 and at most {MAX_RATE:,.0f} Hz, not {rate:g}.")
    with run._even(rate) as even:
        rate, rows, shapes = even.rate, even.rows, even.widths
    columns, fastest = [Column("time", "s")], rate
    for name, shape in shapes.items():
        series = run.series(name, 0, 0)
        cells = series.attributes.get("cell_distances", ()) if shape else ()
        columns.append(Column(name, series.units, shape, tuple(cells)))
        fastest = max(fastest, series.attributes.get("rate", 0))
    width = sum(column.width for column in columns)
    if rows * width > MAX_VALUES:
        raise InputError(
            f"{run.path} at {rate:g} Hz is {rows * width:.2g} numbers, over the limit of "
            f"{MAX_VALUES:.0g}. Give a lower rate."
        )

    # A generator, so that a failure to write is not raised where it would be blamed on the run.
    def read() -> Generator[dict[str, Floats], None, None]:
        with run._even(rate) as even:
            # At a low rate, each row has many samples behind it.
            yield from even.pieces(max(1, int(_PIECE / width * rate / fastest)))

    def pieces() -> Generator[list[Floats], None, None]:
        done = 0
        with closing(read()) as source:
            for piece in source:
                yield [piece[column.name].reshape(-1, column.width) for column in columns]
                done += len(piece["time"])
                if progress:
                    progress(done, rows)

    return Sheet(run, rate, rows, columns, pieces())
