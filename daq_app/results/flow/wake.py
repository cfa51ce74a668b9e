"""A wake survey's cross-sections, and the thrust that their momentum deficit shows."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from daq_app.analysis import wake
from daq_app.analysis.series import Array
from daq_app.config.rig import Rotor
from daq_app.results.details.entry import grouped
from daq_app.results.flow.table import FlowRow

OPEN_EDGE = 0.25
"""A section with more than this part of its greatest deficit at its edge misses some wake."""


@dataclass(frozen=True, eq=False)
class Station:
    """The points at one x. Repeats of a point are averaged. An axis that no row states is 0."""

    x: float
    """NaN if the rows give none."""
    y: Array
    z: Array
    u: Array
    """Mean, m/s."""
    deviation: Array
    """The streamwise standard deviation without the noise, m/s."""


@dataclass(frozen=True)
class Thrust:
    """From one station."""

    x: float
    force: float
    """N, on all that stands upstream of the section: every rotor, and the supports."""
    method: str
    reference: str
    speed: float
    """The mean of u₁."""
    closed: bool


def surveys(rows: list[FlowRow]) -> list[list[FlowRow]]:
    """The rows of one probe at one set point, where they have more than one position."""

    def case(row: FlowRow) -> tuple[str, ...]:
        r = row.result
        return row.probe.stream, r.kind, *(f"{v:g}" for v in (r.set_speed, r.set_tsr, r.set_rpm))

    placed = [row for row in rows if row.position and math.isfinite(row["mean_u"])]
    groups = grouped(placed, case).values()
    return [own for own in groups if len({tuple(sorted(r.position.items())) for r in own}) > 1]


def stations(rows: list[FlowRow]) -> list[Station]:
    """From upstream down."""
    found = []
    for x, own in sorted(grouped(rows, lambda row: row.position.get("x", math.inf)).items()):
        points = grouped(own, lambda row: (row.position.get("y", 0.0), row.position.get("z", 0.0)))
        table = [
            (*point, np.mean([r["mean_u"] for r in same]), np.mean([_deviation(r) for r in same]))
            for point, same in sorted(points.items())
        ]
        found.append(Station(x if math.isfinite(x) else math.nan, *np.array(table).T))
    return found


def intensity(row: FlowRow) -> float:
    """Without the Doppler noise, where that could be told."""
    return row["ti_corrected"] if math.isfinite(row["ti_corrected"]) else row["ti"]


def _deviation(row: FlowRow) -> float:
    return intensity(row) * row["speed"]


def thrusts(
    found: list[Station], rotor: Rotor, density: float, speed: float, alone: bool
) -> list[Thrust]:
    """u₁ is from the station furthest upstream, or else `speed`. A single line of points will do
    only behind a rotor that is `alone`."""
    upstream = found[0] if found[0].x < 0 else None
    results = []
    for station in (each for each in found if not each.x <= 0):
        before = _upstream_of(station, upstream) if upstream else np.full(len(station.u), speed)
        values = wake.deficit(before, station.u)
        total, method, edge = _integral(station, values, rotor, alone)
        if math.isfinite(total):
            lack = before - station.u
            results.append(
                Thrust(
                    station.x,
                    density * total,
                    method,
                    f"measured at x = {upstream.x:g} m" if upstream else "the run's speed",
                    float(before.mean()),
                    bool(lack[edge].max() <= OPEN_EDGE * lack.max()),
                )
            )
    return results


def _upstream_of(station: Station, upstream: Station) -> Array:
    """At the same points where they were measured; elsewhere from a plane through them all."""
    middle = upstream.y.mean(), upstream.z.mean()

    def terms(of: Station) -> Array:
        return np.column_stack((np.ones(len(of.u)), of.y - middle[0], of.z - middle[1]))

    plane = terms(station) @ np.linalg.lstsq(terms(upstream), upstream.u, rcond=1e-9)[0]
    measured = dict(zip(zip(upstream.y, upstream.z, strict=True), upstream.u, strict=True))
    points = zip(station.y, station.z, plane, strict=True)
    return np.array([measured.get((y, z), fitted) for y, z, fitted in points])


def _integral(
    station: Station, values: Array, rotor: Rotor, alone: bool
) -> tuple[float, str, np.ndarray]:
    """The integral, how it was taken, and which points lie at the section's edge."""
    y, z = station.y, station.z
    ends = [np.isin(each, (each.min(), each.max())) for each in (y, z)]
    if np.ptp(y) and np.ptp(z):
        return wake.over_plane(y, z, values), "over the plane", ends[0] | ends[1]
    line, other, edge = (y, z, ends[0]) if np.ptp(y) else (z, y, ends[1])
    if alone and len(line) >= 3:
        if rotor.height and line is y:
            return rotor.height * wake.over_line(y, values), "one line times the span", edge
        if (
            not rotor.height
            and abs(other[0]) < 0.1 * rotor.radius
            and line.min() <= 0 <= line.max()
        ):
            return wake.over_disc(line, values), "one line, as a round wake", edge & (line != 0)
    return math.nan, "", edge
