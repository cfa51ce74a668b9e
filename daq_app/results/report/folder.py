"""Saves a report's figures and tables in a folder beside it."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from daq_app.config.drafts import replace_file
from daq_app.results.report.content import Block, Download, Figure
from daq_app.results.table import as_csv
from daq_app.storage.files import in_words

FOLDER = "report-files"
_LIST = ".written"
"""The names of the files of the last report, so that nothing else is ever removed."""


def save_files(folder: Path, blocks: Iterable[Block]) -> list[str]:
    """Gives a warning for each that could not be brought up to date."""
    contents = {}
    for block in blocks:
        if isinstance(block, Figure):
            contents[f"{block.name}.svg"] = block.svg.encode()
        elif isinstance(block, Download) and block.rows:
            columns = list({key: None for row in block.rows for key in row})
            contents[f"{block.name}.csv"] = as_csv(columns, block.rows)
    earlier, warnings = [], []
    with suppress(OSError, ValueError):
        earlier = (folder / _LIST).read_text(encoding="utf-8").splitlines()
    if not (contents or earlier):
        return []
    try:
        folder.mkdir(exist_ok=True)
        stale = [path for path in folder.iterdir() if path.name in earlier]
    except OSError as error:
        return [f"The figures were not saved in {folder}: {in_words(error)}."]
    names = list(contents)
    for path in stale:
        try:
            if path.name not in contents:
                path.unlink()
        except OSError as error:
            names.append(path.name)
            warnings.append(f"{path} is out of date, and was not removed: {in_words(error)}.")
    for name, content in (contents | {_LIST: "\n".join(names).encode()}).items():
        try:
            replace_file(folder / name, content, sync=False)
        except OSError as error:
            warnings.append(
                f"{folder / name} was not brought up to date: {in_words(error)}. "
                "Close it if it is open, and make the report again."
            )
    return warnings
