"""Writes a run's table as CSV, with the units in its header."""

from __future__ import annotations

from typing import BinaryIO

import numpy as np

from daq_app.results.export.sheet import Sheet
from daq_app.results.table import as_csv


def beginning(sheet: Sheet) -> bytes:
    """The header's line."""
    headers = [header for column in sheet.columns for header in column.headers()]
    # As a column, since a line above the header would trip most readers.
    if sheet.run.attributes.get("simulated"):
        headers.append("simulated")
    return as_csv(headers, ())


def write(file: BinaryIO, sheet: Sheet) -> None:
    file.write(beginning(sheet))
    end = ",1\r\n" if sheet.run.attributes.get("simulated") else "\r\n"
    form = "%.14g" + ",%.10g" * (sheet.width - 1) + end
    for piece in sheet.pieces:
        values = np.hstack(piece)
        values[np.isinf(values)] = np.nan  # A spreadsheet takes -inf for a formula.
        lines = form * len(values) % tuple(values.ravel().tolist())
        file.write(lines.replace("nan", "").encode())
