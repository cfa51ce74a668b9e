"""A campaign's flow: a row for each probe of each run, over the run's steady window."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from daq_app.analysis import turbulence
from daq_app.errors import InputError
from daq_app.results.cache import do_changed
from daq_app.results.flow.job import FlowJob, Flows, Measured
from daq_app.results.result import Result
from daq_app.results.review import read_review
from daq_app.results.table import as_csv, is_run_table, save_run_table

TABLE = "flow.csv"
_OF_RESULT = ("run", "kind", "status", "simulated", "bad", "set_speed", "tsr")
COLUMNS = (
    *("file", *_OF_RESULT, "stream", "x", "y", "z"),
    *("samples", "valid", "screened", "spikes", "start", "end", "rate", "frame", "weighting"),
    *turbulence.KEYS,
    *("weak_cells", "delta", "gamma", "power_lag", "power_correlation"),
)


@dataclass(frozen=True, eq=False)
class FlowRow:
    """One probe over the window of one result: of a run's first rotor."""

    result: Result
    probe: Measured
    position: dict[str, float]
    """Empty unless the row has one and the probe is the one that moves."""

    def __getitem__(self, name: str) -> float:
        return float(self.probe.values.get(name, math.nan))

    def cells(self) -> dict[str, object]:
        found: dict[str, object] = {"file": self.result.path.name, "stream": self.probe.stream}
        found |= {name: getattr(self.result, name) for name in _OF_RESULT}
        if tie := self.probe.ties.get("power"):
            found |= {"power_lag": tie.lag, "power_correlation": tie.correlation}
        return found | self.position | self.probe.values


@dataclass(frozen=True)
class FlowTable:
    """What a campaign's flow comes to."""

    rows: list[FlowRow]
    path: Path | None
    """flow.csv; None if no run has a flow probe, or if it could not be written."""
    warnings: list[str]


def flow_table(directory: Path, results: list[Result], cores: int | None = None) -> FlowTable:
    """Write flow.csv. Only new and changed runs are read."""
    windowed: dict[Path, dict[int | str, Result]] = {}
    for result in results:
        if result.kind not in ("zero", "tare-torque") and _window(result):
            windowed.setdefault(result.path, {}).setdefault(result.run, result)
    jobs = []
    for path, own in windowed.items():
        with suppress(InputError):  # The reduction reports it.
            jobs.append(FlowJob.on(path, windows=[_window(result) for result in own.values()]))
    flows = do_changed(directory, jobs, Flows, None, cores)
    found = [(job.path, flows[job.path]) for job in jobs]
    warnings = [why for _, each in found for why in (each.error, *each.warnings) if why]
    moving = _moving([each for _, each in found if each.position])
    rows = [
        FlowRow(
            list(windowed[path].values())[probe.window],
            probe,
            each.position if _is_part(probe.stream, each.traversed or moving) else {},
        )
        for path, each in found
        for probe in each.probes
    ]
    return FlowTable(rows, _write(directory / TABLE, rows, warnings), warnings)


def _window(result: Result) -> tuple[float, float] | None:
    if math.isfinite(result.window_start):
        return result.window_start, result.window_end
    if result.status == "imported" and result.kind == "record":
        with suppress(InputError):
            return read_review(result.path).window or (-math.inf, math.inf)
    return None


def _moving(placed: list[Flows]) -> str:
    """Where the rig does not say: the probe whose speed changes most between positions."""
    speeds: dict[str, list[float]] = {}
    for each in placed:
        for probe in each.probes:
            if (speed := float(probe.values["speed"])) >= 0:
                speeds.setdefault(probe.stream, []).append(speed)
    return max(speeds, key=lambda stream: max(speeds[stream]) - min(speeds[stream]), default="")


def _is_part(stream: str, probe: str) -> bool:
    """An LDV's components move together."""
    return stream == probe or ("ldv" in (probe, probe[:-2]) and stream[:-2] == "ldv")


def _write(path: Path, rows: list[FlowRow], warnings: list[str]) -> Path | None:
    if is_run_table(path) or (rows and not path.exists()):
        return save_run_table(path, as_csv(COLUMNS, (row.cells() for row in rows)), warnings)
    if rows:
        warnings.append(f"{path} is not towdaq's, and is kept. Rename it to get the flow's table.")
    return None
