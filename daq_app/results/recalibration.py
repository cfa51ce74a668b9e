"""Matches later calibration records to a campaign's runs, to reduce them again."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from daq_app.config.calibration import newest_records
from daq_app.errors import InputError
from daq_app.results.options import Calibrations
from daq_app.storage import files
from daq_app.storage.run import open_run


def calibrations_for(directory: Path, records: Sequence[Path]) -> Calibrations:
    """`Options.calibrations`, from record files or folders. Another sensor's is refused."""
    runs = []
    for path in sorted(map(Path, files.listing(directory))) if directory.is_dir() else ():
        # The reduction names a file that cannot be read.
        with suppress(InputError):
            runs += [open_run(path)] if path.name.lower().endswith(files.RUN) else []
    kinds = {bool(run.attributes.get("simulated")) for run in runs}
    if len(kinds) > 1:
        raise InputError(
            f"{directory} holds both real and simulated runs, and no calibration is of both. "
            "Put them in folders of their own."
        )
    lines = []
    for name, record in newest_records(records, simulated=all(kinds)).items() if runs else ():
        # As in a rig, the stated error stands if it is the larger: it covers more than a fit.
        errors = []
        for run in runs:
            try:
                about = run.series(name, 0, 0).attributes
            except InputError:
                continue
            errors.append(float(about.get("uncertainty", 0.0)))
            for key in ("serial", "units", "raw_units"):
                was, new = about.get(key), getattr(record, key)
                if was and new and was != new:
                    raise InputError(
                        f"{run.path}: {name} has the {key} {was!r}, but its calibration of "
                        f"{record.day} has {new!r}. Give only that sensor's records."
                    )
        if errors:
            lines.append((name, record.gain, record.offset, max(record.uncertainty, *errors)))
    if runs and not lines:
        given = ", ".join(map(str, records))
        raise InputError(f"{given}: no calibration there is of a channel of {directory}'s runs.")
    return tuple(lines)
