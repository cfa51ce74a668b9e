"""Exports a run as one synchronised table."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from daq_app.errors import InputError
from daq_app.results.export import to_csv, to_mat
from daq_app.results.export.sheet import sheet_of
from daq_app.results.files import drafting
from daq_app.storage.run import open_run

__all__ = ["export_run"]

_FORMATS = {
    ".csv": (to_csv.beginning, to_csv.write),
    ".mat": (to_mat.beginning, to_mat.write),
}


def export_run(
    run: str | os.PathLike[str],
    to: str | os.PathLike[str],
    rate: float | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> int:
    """Write the table of the run file `run` to a .csv or .mat file. Returns its count of rows.

    The numbers are those of `open_run(run).table(rate)`. `progress` is given how many rows are
    done, and how many there are. Only an earlier export is ever replaced.
    """
    target = Path(to)
    if target.suffix.lower() not in _FORMATS:
        raise InputError(f"{target}: an export's name must end in .csv or .mat.")
    beginning, write = _FORMATS[target.suffix.lower()]
    sheet = sheet_of(open_run(run), rate, progress)

    def is_export(path: Path) -> bool:
        with path.open("rb") as file:
            return file.read(len(start := beginning(sheet))) == start

    with drafting(target, 8 * sheet.rows * sheet.width, is_export) as file, closing(sheet.pieces):
        write(file, sheet)
    return sheet.rows
