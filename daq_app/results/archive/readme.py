"""The README of an archive, for a reader who has never heard of towdaq."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase

from daq_app.storage.campaign import RunInfo

_PARTS = {
    "data/*.h5": "One HDF5 file for each run",
    "data/results.csv": "The means and coefficients of each run, with their uncertainty",
    "data/report.html": "The report, for any browser",
    "data/report-files/*": "The report's figures and tables",
    "data/flow.csv": "Each flow probe's means and turbulence",
    "data/*.review.json": "A steady window set by hand, or why the run of that name is bad",
    "data/*.attached/*": "Other instruments' records, on the time base of the run of that name",
}
_READING = """\
Reading a run
  A run file needs nothing beside it, and any HDF5 reader opens it.
    /streams/STREAM/time      seconds, on one time base for all streams
    /streams/STREAM/CHANNEL   calibrated values, with units and calibration as attributes
    /raw/STREAM/CHANNEL       the values as the device gave them
    /events                   time, name and detail of phases, triggers, alarms and notes
    /meta                     the rig, the plan's row and the devices, as JSON
  Python: h5py.File(name)["streams/STREAM/CHANNEL"][:]
  MATLAB: h5read(name, '/streams/STREAM/CHANNEL')

Checking the files
  In the unpacked folder: sha256sum -c SHA256SUMS
  Or, with towdaq: towdaq archive FILE.zip --verify
"""


def readme_of(
    name: str, runs: Sequence[RunInfo], members: Sequence[str], warnings: Sequence[str]
) -> bytes:
    days = sorted(run.started_utc[:10] for run in runs if run.started_utc)
    facts = {
        "Runs": _counted(run.status for run in runs),
        "Kinds": _counted(run.attributes.get("kind", "") for run in runs),
        "Dates, UTC": " to ".join(dict.fromkeys(days[:1] + days[-1:])),
        **{
            title: ", ".join(sorted({str(run.attributes.get(key, "")) for run in runs} - {""}))
            for title, key in (("Rig", "rig"), ("Operators", "operator"), ("Software", "software"))
        },
    }
    lines = [f"{name}: a campaign of model-turbine tests", ""]
    if simulated := sum(run.simulated for run in runs):
        lines += [f"SIMULATED: {simulated} of the {len(runs)} runs are from a virtual tank.", ""]
    lines += [f"{title + ':':12} {' '.join(fact.split())}" for title, fact in facts.items() if fact]
    lines += ["", "Contents"]
    for pattern, meaning in _PARTS.items():
        if any(fnmatchcase(member, pattern) for member in members):
            lines.append(f"  {pattern:20} {meaning}")
    lines += [
        f"  {'dictionary.csv':20} Each channel, attribute and results column, with its units",
        f"  {'SHA256SUMS':20} Every file, with its checksum",
        "",
    ]
    if warnings:
        lines += ["Warnings", *(f"  {warning}" for warning in warnings), ""]
    return "\n".join([*lines, _READING]).encode(errors="replace")


def _counted(words: Iterable[object]) -> str:
    return ", ".join(f"{count} {word}" for word, count in Counter(map(str, words)).items() if word)
