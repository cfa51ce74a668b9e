"""A wake survey: profiles, maps, and the thrust from the momentum deficit."""

from __future__ import annotations

import math

import numpy as np

from daq_app.analysis.performance import force_coefficient
from daq_app.results.details.entry import grouped
from daq_app.results.flow.wake import Station, stations, surveys, thrusts
from daq_app.results.report import plots
from daq_app.results.report.content import (
    Block,
    Download,
    Figure,
    Table,
    Text,
    number,
)
from daq_app.results.report.flow_rows import Seen

MOST_MAPS = 6
_METHOD = (
    "In the wake survey, positions are from the first rotor's hub: x downstream and z up. Thrust "
    "from the momentum deficit is ρ ∬ u₂ (u₁ − u₂) dy dz. It leaves out the pressure, so it is "
    "low close behind the rotor and in a narrow channel. It includes the supports' drag."
)


def wake_blocks(seen: list[Seen]) -> list[Block]:
    blocks: list[Block] = []
    forces: list[list[str]] = []
    saved: list[dict[str, object]] = []
    cases = [
        [by_row[row] for row in rows]
        for own in grouped(seen, lambda each: each.name).values()
        if (by_row := {each.row: each for each in own})
        for rows in surveys(list(by_row))
    ]
    for index, case in enumerate(cases, 1):
        found, label = stations([each.row for each in case]), _label(case[0])
        planes = [station for station in found if _is_plane(station.y, station.z)]
        lines = [station for station in found if station not in planes]
        if lines:
            blocks += _profiles(case, lines, label, f"wake-{index}")
        for count, plane in enumerate([p for p in planes if len(p.u) > 4][:MOST_MAPS], 1):
            where = f" at {_at(plane)}" if _at(plane) else ""
            points = ("y", plane.y), ("z", plane.z), plane.u, plane.deviation
            blocks.append(_map(case, *points, f"wake-{index}-map-{count}", f"{label}{where}"))
        forces += _forces(case, found, label, saved)
    if forces:
        headers = ["Survey", "x, m", "Thrust, N", "Ct", "Integral", "u₁", "Note"]
        caption = "Thrust from the momentum deficit. Ct is on the area of all the rig's rotors."
        blocks += [Table(caption, headers, forces), Download("wake-thrust", saved)]
    return [Text(_METHOD), *blocks] if blocks else []


def _label(first: Seen) -> str:
    result = first.row.result
    points = (("{:g} m/s", result.set_speed), ("TSR {:g}", result.set_tsr))
    stated = [form.format(v) for form, v in (*points, ("{:g} rpm", result.set_rpm)) if v > 0]
    return ", ".join([first.name, *stated])


def _at(station: Station) -> str:
    return f"x = {number(station.x, 2)} m" if math.isfinite(station.x) else ""


def _is_plane(first: np.ndarray, second: np.ndarray) -> bool:
    spread = np.column_stack((first - first.mean(), second - second.mean()))
    return bool(np.linalg.matrix_rank(spread, tol=1e-6) == 2)


def _profiles(case: list[Seen], lines: list[Station], label: str, name: str) -> list[Figure]:
    x, y, z, u, deviation = (
        np.concatenate([np.broadcast_to(getattr(line, key), line.u.shape) for line in lines])
        for key in ("x", "y", "z", "u", "deviation")
    )
    across, place = ("z", z) if np.ptp(z) >= np.ptp(y) else ("y", y)
    with plots.drawing(2, height=3.2) as drawing:
        mean, swing = drawing.axes
        if all(len(line.u) == 1 for line in lines):
            for axes, values, what in ((mean, u, "Mean u"), (swing, deviation, "σ of u")):
                axes.plot(x, values, **plots.style(0))
                axes.set(xlabel="x (m)", ylabel=f"{what} (m/s)")
        else:
            picked = np.unique(np.linspace(0, len(lines) - 1, 7).round().astype(int))
            for index, line in enumerate(lines[each] for each in picked):
                own = getattr(line, across)
                mean.plot(line.u, own, label=_at(line) or None, **plots.style(index))
                swing.plot(line.deviation, own, **plots.style(index))
            mean.set(xlabel="Mean u (m/s)", ylabel=f"{across} (m)")
            swing.set(xlabel="σ of u (m/s)", ylabel=f"{across} (m)")
        found = [drawing.finish(name, f"Profiles: {label}.", [each.entry for each in case])]
    if np.isfinite(x).all() and _is_plane(x, place):
        found.append(_map(case, ("x", x), (across, place), u, deviation, f"{name}-along", label))
    return found


def _map(
    case: list[Seen],
    first: tuple[str, np.ndarray],
    second: tuple[str, np.ndarray],
    u: np.ndarray,
    deviation: np.ndarray,
    name: str,
    label: str,
) -> Figure:
    with plots.drawing(2, height=2.6) as drawing:
        shown = (u, "Mean u (m/s)", "viridis"), (deviation, "σ of u (m/s)", "magma")
        for axes, (values, what, colours) in zip(drawing.axes, shown, strict=True):
            known = np.isfinite(values)
            points = first[1][known], second[1][known]
            if known.sum() > 2 and _is_plane(*points):
                filled = axes.tricontourf(*points, values[known], 10, cmap=colours)
                drawing.canvas.colorbar(filled, ax=axes, label=what)
            axes.plot(*points, ".", color="white", mec=plots.INK, mew=0.4, clip_on=False)
            axes.set(xlabel=f"{first[0]} (m)", ylabel=f"{second[0]} (m)")
            axes.grid(visible=False)
        caption = f"Map: {label}. The dots are the measured points."
        return drawing.finish(name, caption, [each.entry for each in case])


def _forces(
    case: list[Seen], found: list[Station], label: str, saved: list[dict[str, object]]
) -> list[list[str]]:
    entry = case[0].entry
    if not (entry.rotor and entry.file.facility):
        return []
    rotors, density = entry.file.facility.rotors.values(), entry.result.density
    speed = float(np.mean([each.row.result.speed for each in case]))
    area, rows = sum(rotor.area for rotor in rotors), []
    for thrust in thrusts(found, entry.rotor, density, speed, len(rotors) == 1):
        ct = force_coefficient(thrust.force, thrust.speed, area, density)
        note = "" if thrust.closed else "The wake reaches the section's edge"
        values = number(thrust.x, 2), number(thrust.force, 1), number(ct, 3)
        rows.append([label, *values, thrust.method, thrust.reference, note])
        saved.append({"survey": label, "ct": ct, **vars(thrust)})
    return rows
