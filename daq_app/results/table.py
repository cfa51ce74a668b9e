"""Tables as CSV, in which users' text stays text."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from daq_app.config.drafts import replace_file
from daq_app.storage.files import in_words

# Excel in much of Europe splits these files at semicolons, where a quoted cell is no shelter.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@])""")


def as_csv(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> bytes:
    """NaN, and what a row lacks, is an empty cell."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    content = text.getvalue()
    # Without a byte-order mark, Excel reads the file in the PC's own code page.
    return content.encode("utf-8" if content.isascii() else "utf-8-sig", errors="replace")


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value:.8g}" if math.isfinite(value) else ""
    return _FORMULA.sub(r"\1'", value) if isinstance(value, str) else value


def is_run_table(path: Path) -> bool:
    """Whether it begins as results.csv and flow.csv do, even if a spreadsheet has saved it."""
    try:
        with path.open("rb") as file:
            return re.match(rb"\W*file\W+run\W+kind\W", file.read(40)) is not None
    except OSError:
        return path.exists()  # Writing it then says what is wrong.


def save_run_table(path: Path, content: bytes, warnings: list[str]) -> Path | None:
    """None, with a warning, if it cannot be written."""
    try:
        replace_file(path, content)
    except OSError as error:
        held = isinstance(error, PermissionError)
        mend = "Close it if it is open in Excel" if held else "Mend that"
        warnings.append(
            f"{path} was not brought up to date: {in_words(error)}. {mend}; "
            "`towdaq reduce` writes it again."
        )
        return None
    return path
