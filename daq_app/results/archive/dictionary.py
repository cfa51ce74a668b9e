"""An archive's data dictionary, made from what the campaign's files hold."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from daq_app.errors import InputError
from daq_app.results.archive import terms
from daq_app.results.campaign import TABLE
from daq_app.results.table import as_csv
from daq_app.storage.run import Run, open_run

_HEADER = ("part", "name", "units", "meaning", "rate_hz", "timing", "sensor", "files")


def dictionary_of(runs: Sequence[Path], columns: Sequence[str], warnings: list[str]) -> bytes:
    """A channel whose units, rate or sensor differ between runs has a row for each."""
    holders: defaultdict[tuple[object, ...], list[str]] = defaultdict(list)
    for path in runs:
        try:
            run = open_run(path)
            warnings += run.warnings
            for entry in _entries(run):
                holders[entry].append(path.name)
        except InputError as error:
            warnings.append(str(error))
    rows: list[tuple[object, ...]] = [
        (*entry, "every run" if len(names) == len(runs) else " ".join(names))
        for entry, names in sorted(holders.items(), key=lambda pair: pair[0][0] != "channel")
    ]
    rows += [("column", name, *terms.of_column(name), "", "", "", TABLE) for name in columns]
    return as_csv(_HEADER, (dict(zip(_HEADER, row, strict=True)) for row in rows))


def _entries(run: Run) -> Iterator[tuple[object, ...]]:
    for name in run.attributes:
        yield "attribute", name, *terms.of_attribute(name), "", "", ""
    for stream, names in run.streams.items():
        for name in names:
            series = run.series(f"{stream}/{name}", 0, 0)
            about = series.attributes
            cells = f"Time by {series.values.shape[1]} cells" if series.values.ndim > 1 else ""
            device = f"From the device {about['device']}" if "device" in about else ""
            meaning = ". ".join(filter(None, (terms.CHANNELS.get(name, device), cells)))
            # A measured rate differs a little from run to run.
            rate = f"{about['rate']:.6g}" if "rate" in about else ""
            timing = str(about.get("timing", "")).partition(":")[0]
            sensor = str(about.get("serial", ""))
            place = f"/streams/{stream}/{name}"
            yield "channel", place, series.units, meaning, rate, timing, sensor
