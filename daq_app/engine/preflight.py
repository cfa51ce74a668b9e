"""Predicts what a plan's rows will ask of the rig, and refuses what it cannot stand."""

from __future__ import annotations

import math
import shutil
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from daq_app.analysis import waves
from daq_app.analysis.tare import drag_at
from daq_app.config.plan import Plan
from daq_app.config.rig import Rig, Rotor
from daq_app.config.row import PlanRow
from daq_app.errors import InputError

_FEWEST_REVOLUTIONS = 3
_MOST_NAMED = 3
_BREAKING_STEEPNESS = 1 / 7
# A finished run holds raw values, calibrated values and times, beside its journal for a moment.
_DISK_FACTOR = 3.5


@dataclass(frozen=True)
class Loads:
    """One rotor's loads at the set points, and the most that the run can bring."""

    rpm: float
    motor_rpm: float
    thrust: float
    torque: float
    power: float
    peak_thrust: float
    peak_torque: float
    peak_power: float


@dataclass(frozen=True)
class Prediction:
    """A row's pre-flight. Times are in seconds, for one run."""

    row: PlanRow
    tsr: float | None
    loads: dict[str, Loads]
    steady_time: float
    duration: float
    megabytes: float
    warnings: tuple[str, ...]
    refusals: tuple[str, ...]

    @property
    def verdict(self) -> Literal["pass", "warning", "refused"]:
        return "refused" if self.refusals else "warning" if self.warnings else "pass"


def rotor_rpm(rotor: Rotor, row: PlanRow) -> float:
    if row.rpm is not None:
        return row.rpm
    return rotor.rpm_at(row.tsr or 0.0, row.speed or 0.0)


def rotor_rpms(rig: Rig, row: PlanRow) -> dict[str, float]:
    return {name: rotor_rpm(rotor, row) for name, rotor in rig.rotors.items()}


def hold_time(rig: Rig, row: PlanRow) -> float | None:
    """How long the row asks to stay at its set points, if it says."""
    slowest = min(rotor_rpms(rig, row).values())
    if row.duration is None and row.revs and slowest:
        return 60 * row.revs / slowest
    return row.duration


def wave_travel_time(rig: Rig, period: float) -> float:
    distance = rig.wavemaker.distance if rig.wavemaker else 0.0
    return distance / waves.group_speed(period, rig.tank.depth)


def support_drag(rig: Rig, rotor: Rotor, speed: float, *, blades: bool) -> float:
    """With blades on, what stands inside the rotor's disc is counted in the rotor's thrust."""
    if not rotor.support:
        return drag_at(rotor.tare_drag, speed) if rotor.tare_drag else 0.0
    area = 0.0
    for member in rotor.support.values():
        hidden = member.behind_rotor / member.length if member.length else 1.0
        area += member.cd * member.area * (1 - hidden if blades else 1)
    return pressure(rig, speed) * area


def loads(rig: Rig, rotor: Rotor, row: PlanRow) -> Loads:
    """The peaks take the curve's worst point, which a stop or a runaway passes through, at a
    wave's crest."""
    speed, rpm = row.speed or 0.0, rotor_rpm(rotor, row)
    crest = speed
    if row.wave_height and row.wave_period:
        depth = min(rotor.hub_depth, rig.tank.depth)
        crest += waves.orbital_amplitude(row.wave_height, row.wave_period, rig.tank.depth, depth)
    drive = rig.drive_of(rotor)
    blades = row.kind == "turbine"
    thrust = support_drag(rig, rotor, speed, blades=blades)
    peak_thrust = support_drag(rig, rotor, crest, blades=blades)
    if rotor.tare_drag and crest:
        peak_thrust = max(peak_thrust, drag_at(rotor.tare_drag, crest))
    torque = peak_power = 0.0
    peak_torque = rotor.inertia * drive.ramp * math.pi / 30 if drive and rpm else 0.0
    if blades and speed:
        tsrs, cps, cts = np.array(rotor.curve).T
        tsr = rotor.tsr_at(rpm, speed)
        turning = tsrs > 0
        cqs = cps[turning] / tsrs[turning] if turning.any() else np.zeros(1)
        on_curve = max(tsr, tsrs[turning][0] if turning.any() else 1.0)
        cq = float(np.interp(on_curve, tsrs, cps)) / on_curve
        force, peak_force = (pressure(rig, u) * rotor.area for u in (speed, crest))
        thrust += force * float(np.interp(tsr, tsrs, cts))
        torque = force * rotor.radius * cq
        peak_thrust += peak_force * float(cts.max())
        peak_torque += peak_force * rotor.radius * max(float(cqs.max()), abs(cq))
        peak_power = peak_force * crest * float(cps.max())
    return Loads(
        rpm=rpm,
        motor_rpm=drive.motor_rpm(rpm) if drive else rpm,
        thrust=thrust,
        torque=torque,
        power=torque * rpm * math.pi / 30,
        peak_thrust=peak_thrust,
        peak_torque=peak_torque,
        peak_power=peak_power,
    )


def predict(rig: Rig, row: PlanRow) -> Prediction:
    findings = list(_findings(rig, row))
    refusals = [text for refused, text in findings if refused]
    if refusals and (fastest := _fastest_speed(rig, row)):
        refusals[-1] += f"; the fastest speed that would pass is {fastest:.2f} m/s"
    tsr = row.tsr
    if tsr is None and row.speed and row.rpm is not None:
        tsr = next(iter(rig.rotors.values())).tsr_at(row.rpm, row.speed)
    recorded = _recorded_time(rig, row)
    rate = sum(device.bytes_per_second() for device in rig.devices.values())
    return Prediction(
        row=row,
        tsr=tsr,
        loads={name: loads(rig, rotor, row) for name, rotor in rig.rotors.items()},
        steady_time=max(0.0, _steady_time(rig, row)),
        duration=recorded + _unrecorded_time(rig, row),
        megabytes=recorded * rate * _DISK_FACTOR / 1e6,
        warnings=tuple(f"run {row.run}: {text}" for refused, text in findings if not refused),
        refusals=tuple(f"run {row.run}: {text}" for text in refusals),
    )


def admit(
    rig: Rig, rows: Sequence[PlanRow], out: Path, plan: Plan | None = None
) -> list[Prediction]:
    """Predict each run, and raise InputError if any is refused or `out` lacks room for all."""
    predictions = [predict(rig, row) for row in rows]
    refuse(predictions, plan)
    needed = sum(prediction.megabytes for prediction in predictions) + rig.interlocks.disk_trip
    folder = next(path for path in (out, *out.absolute().parents) if path.exists())
    if needed > (free := shutil.disk_usage(folder).free / 1e6):
        raise InputError(
            f"{out}: the plan needs {needed:.0f} MB and the disk has {free:.0f}. Make room, or "
            "choose another folder."
        )
    return predictions


def warnings_in_short(predictions: Sequence[Prediction]) -> list[str]:
    """Each warning once, with all the runs that it is about."""
    runs: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for each in predictions:
        for warning in each.warnings:
            runs[warning.removeprefix(f"run {each.row.run}: ")][str(each.row.run)] = None
    return [
        f"run{'s' * (len(names) > 1)} {', '.join(names)}: {text}" for text, names in runs.items()
    ]


def refuse(predictions: Sequence[Prediction], plan: Plan | None = None) -> None:
    """Raise InputError for the first few rows that are refused, with their places in `plan`."""
    refused = list({each.refusals: each for each in predictions if each.refusals}.values())
    lines = [
        f"{plan.place(each.row)}, {text}." if plan else f"{text}."
        for each in refused[:_MOST_NAMED]
        for text in each.refusals
    ]
    if len(refused) > _MOST_NAMED:
        lines.append(f"{len(refused) - _MOST_NAMED} more rows are refused; see `towdaq check`.")
    if lines:
        raise InputError("\n".join(lines))


def pressure(rig: Rig, speed: float) -> float:
    return 0.5 * rig.water.rho * speed**2


def _steady_time(rig: Rig, row: PlanRow) -> float:
    asked = hold_time(rig, row)
    if rig.carriage is None or row.speed is None:
        return asked or rig.procedure.duration
    available = rig.carriage.tow_length / row.speed - row.speed / rig.carriage.acceleration
    return min(available, asked or math.inf)


def _recorded_time(rig: Rig, row: PlanRow) -> float:
    spin_up = [
        rotor_rpm(rotor, row) / drive.ramp
        for rotor in rig.rotors.values()
        if (drive := rig.drive_of(rotor))
    ]
    time = 2 * rig.procedure.zero + 2 * max(spin_up, default=0) + max(0, _steady_time(rig, row))
    if rig.carriage and row.speed:
        time += 2 * row.speed / rig.carriage.acceleration
    return time + (wave_travel_time(rig, row.wave_period) if row.wave_period else 0)


def _unrecorded_time(rig: Rig, row: PlanRow) -> float:
    if row.speed is None:
        return row.settle or 0.0
    settle = rig.procedure.settle_after(row.speed) if row.settle is None else row.settle
    return settle + (rig.carriage.tow_length / rig.carriage.return_speed if rig.carriage else 0)


def _findings(rig: Rig, row: PlanRow) -> Iterator[tuple[bool, str]]:
    """Each refusal (True) and warning (False), in words."""
    if row.tsr_to is not None:
        # The loads are the curve's worst at any TSR, so the range's ends speak for all between.
        ends = [
            row.model_copy(update={"tsr": tsr, "tsr_to": None, "target_u95": None})
            for tsr in (row.tsr, row.tsr_to)
        ]
        yield from dict.fromkeys(finding for end in ends for finding in _findings(rig, end))
        return
    yield from _tank_findings(rig, row)
    yield from _saving_findings(rig, row)
    generated = 0.0
    for name, rotor in rig.rotors.items():
        expected = loads(rig, rotor, row)
        generated += expected.peak_power
        yield from _rotor_findings(rig, name, row, expected)
    if rig.supply:
        dump = rig.supply.dump_resistor
        absorbed = rig.supply.absorbs + (dump.power if dump else 0)
        if generated > absorbed:
            yield (
                True,
                f"generated power reaches {generated:.0f} W; the supply takes {absorbed:g} W",
            )


def _tank_findings(rig: Rig, row: PlanRow) -> Iterator[tuple[bool, str]]:
    if rig.carriage and row.speed:
        steady, asked = _steady_time(rig, row), hold_time(rig, row)
        if (tow := rig.carriage.tow_length) > (tank := rig.tank.length or math.inf):
            yield True, f"the rig's tow_length of {tow:g} m is more than its tank's {tank:g}"
        elif row.speed > rig.carriage.max_speed:
            yield True, f"speed {row.speed:g} m/s is over the carriage's {rig.carriage.max_speed:g}"
        elif steady <= 0:
            yield True, f"the carriage cannot reach {row.speed:g} m/s within the tow length"
        elif asked and asked > steady:
            yield False, f"the tank allows {steady:.0f} s at speed, not the {asked:.0f} s asked for"
    if row.wave_height and row.wave_period:
        length = 2 * math.pi / waves.wave_number(row.wave_period, rig.tank.depth)
        if rig.wavemaker is None:
            yield True, "it asks for waves, and the rig has no wavemaker"
        elif row.wave_height > rig.wavemaker.max_height:
            most = rig.wavemaker.max_height
            yield True, f"wave height {row.wave_height:g} m is over the wavemaker's {most:g}"
        elif row.wave_height > _BREAKING_STEEPNESS * length:
            yield True, f"a {row.wave_period:g} s wave breaks before {row.wave_height:g} m"


def _saving_findings(rig: Rig, row: PlanRow) -> Iterator[tuple[bool, str]]:
    """The ways of saving tank time that this rig cannot offer."""
    if row.still and rig.carriage is None:
        yield False, "still has no use in a flow, so the whole settle time is waited"
    elif row.still and not (rig.wave_gauge() or rig.flow_channels()):
        yield True, "still needs a wave gauge or a flow probe, and the rig has neither"
    if row.shared_revs and rig.carriage is None:
        yield False, "shared_revs has no use without a carriage"
    if row.target_u95 and rig.carriage:
        yield False, "target_u95 has no use in a tow, except with tsr_to"


def _rotor_findings(
    rig: Rig, name: str, row: PlanRow, expected: Loads
) -> Iterator[tuple[bool, str]]:
    rotor = rig.rotors[name]
    if row.tsr is not None and row.rpm is not None and row.speed:
        implied = rotor.rpm_at(row.tsr, row.speed)
        if not math.isclose(implied, row.rpm, rel_tol=0.01, abs_tol=0.05):
            conflict = f"tsr {row.tsr:g} means {implied:.1f} rpm, not {row.rpm:g}"
            yield True, f"{conflict}; empty the column tsr or the column rpm"
    reach = rotor.height / 2 if rotor.height else rotor.radius
    fits = rotor.hub_depth + reach <= rig.tank.depth and 2 * rotor.radius <= rig.tank.width
    if row.kind == "turbine" and not fits:
        yield False, f"{name} does not fit in the tank; check its radius and hub_depth, in m"
    if expected.rpm > rotor.max_rpm:
        yield True, f"{name} would turn at {expected.rpm:.0f} rpm, over its {rotor.max_rpm:g}"
    for channel, peak, units in (
        (rotor.thrust, expected.peak_thrust, "N"),
        (rotor.torque, expected.peak_torque, "N m"),
    ):
        sensor = rig.channel(channel or "")
        load = f"{channel} can reach {peak:.4g} {units}, over the sensor's"
        if sensor.limit and peak > sensor.limit:
            yield True, f"{load} limit of {sensor.limit:g} {units}"
        elif sensor.trip and peak > sensor.trip:
            yield False, f"{load} trip level of {sensor.trip:g} {units}"
        elif sensor.rated and peak > sensor.rated:
            yield False, f"{load} rating of {sensor.rated:g} {units}"
    turns = expected.rpm * _steady_time(rig, row) / 60
    if 0 < turns < _FEWEST_REVOLUTIONS:
        yield False, f"{name} makes only {turns:.1f} steady revolutions"


def _fastest_speed(rig: Rig, row: PlanRow) -> float | None:
    """The row's other set points stay as they are. None if no slower speed would help."""
    if row.speed is None:
        return None

    def passes(centimetres: int) -> bool:
        slower = row.model_copy(update={"speed": centimetres / 100})
        return not any(refused for refused, _ in _findings(rig, slower))

    low, high = 1, math.ceil(min(row.speed, 1e3) * 100)
    if not passes(low):
        return None
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if passes(middle) else (low, middle)
    return low / 100
