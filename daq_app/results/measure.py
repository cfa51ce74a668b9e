"""Takes the measurements from one run file."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from daq_app.analysis.performance import RPM
from daq_app.analysis.series import Array, Span, means
from daq_app.analysis.uncertainty import standard_error
from daq_app.analysis.zero import Zero, zero_at
from daq_app.config.row import shared_rows
from daq_app.errors import InputError
from daq_app.results import quality
from daq_app.results.flags import BRIEF, UNSTEADY, flag
from daq_app.results.job import Job, Outcome
from daq_app.results.measurement import Facility, Facts, Load, Mean, Means, Measurement
from daq_app.results.options import Options
from daq_app.results.rests import rests
from daq_app.results.result import Flag
from daq_app.results.signals import Signals, read_signals
from daq_app.results.traces import Trace
from daq_app.results.window import NoWindow, Window, find_window
from daq_app.storage.run import Run, open_run

PROPER = 3.0
"""s: the shortest window of a run that was cut short."""


class Measurements(Outcome):
    """Of one run file."""

    measurements: list[Measurement] = []


class MeasureJob(Job):
    """`measure`, as a job."""

    FAILURE = "could not be reduced"

    options: Options
    by_hand: Span | None

    def _outcome(self) -> Measurements:
        return Measurements(measurements=measure(self.path, self.options, self.by_hand))


def measure(path: Path, options: Options, by_hand: Span | None = None) -> list[Measurement]:
    """One for each rotor and set point. An unreadable file is an InputError."""
    run = open_run(path)
    facts, facility = _describe(run)
    if facility is None or not facility.rotors:
        return [Measurement(facts=facts)]
    measured = []
    for name, rotor in facility.rotors.items():
        whole = _at_its_temperature(read_signals(run, facts, facility, rotor, options))
        for signals, window in _set_points(run, whole, by_hand):
            try:
                found, flags = _measure(signals, options, window)
            except NoWindow as why:
                found, flags = None, (flag("no-window", str(why)),)
            measured.append(
                Measurement(
                    facts=signals.facts,
                    facility=signals.facility,
                    rotor=name,
                    means=found,
                    flags=flags,
                )
            )
    return measured


def _at_its_temperature(signals: Signals) -> Signals:
    if signals.temperature is None:
        return signals
    measured = {"temperature": float(np.clip(np.median(signals.temperature.values), -2, 40))}
    water = signals.facility.water.model_copy(update=measured)
    return replace(signals, facility=signals.facility.model_copy(update={"water": water}))


def _set_points(
    run: Run, signals: Signals, by_hand: Span | None
) -> Iterator[tuple[Signals, Span | None]]:
    """The run as each row that shared its tow saw it, with the window if it is that row's."""
    rows = shared_rows(run.attributes)
    if not rows:
        yield signals, by_hand
    times = {(event.name, event.detail): event.time for event in run.events}
    tow = signals.phase("tow") or Span(0.0, 0.0)
    for number, row in enumerate(rows):
        start = times.get(("point", str(number)), tow.end)
        span = Span(start, times.get(("point-end", str(number)), tow.end)).overlap(tow)
        own = {"run": row.run, "note": row.note, "rpm": math.nan, "tsr": math.nan}
        phases = [(name, span if name == "tow" else was) for name, was in signals.phases]
        facts = signals.facts.model_copy(update=own | row.set_points())
        within = by_hand and span.start <= by_hand.middle <= span.end
        yield replace(signals, facts=facts, phases=phases, shared=True), by_hand if within else None


def _describe(run: Run) -> tuple[Facts, Facility | None]:
    row = run.meta.get("plan_row")
    stated = {key: value for key, value in row.items() if value is not None} if row else {}
    stated = stated or _scripted_set_points(run)
    try:
        facts = Facts(**{"run": run.path.stem, "kind": "record", **stated, **run.attributes})
        return facts, Facility(**run.meta["rig"]) if run.meta.get("rig") else None
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"]))
        raise InputError(f"{run.path}: {key} in its description: {first['msg']}") from None


def _scripted_set_points(run: Run) -> dict[str, str]:
    """From events such as `set-point: speed=0.8`. One that changed in the run is left out."""
    seen: defaultdict[str, set[str]] = defaultdict(set)
    for event in run.events:
        if event.name == "set-point":
            for key, value in re.findall(r"\b(speed|wave_height|wave_period)=(\S+)", event.detail):
                seen[key].add(value)
    return {key: values.pop() for key, values in seen.items() if len(values) == 1}


def _measure(
    signals: Signals, options: Options, by_hand: Span | None
) -> tuple[Means, tuple[Flag, ...]]:
    if not (signals.thrust or signals.torque):
        raise NoWindow("The run holds no thrust or torque")
    ends = [rests(signals, t) if t else (None, None) for t in (signals.thrust, signals.torque)]
    window = find_window(signals, zero_at(signals.record.middle, *ends[0]), options.window, by_hand)
    thrust_zero, torque_zero = (zero_at(window.span.middle, *pair) for pair in ends)
    found = _means(signals, window, thrust_zero, torque_zero)
    flags = tuple(quality.check(signals, window, found))
    # Nothing vouches that such a run ever reached a steady state.
    if (signals.facts.cut_short or signals.facts.kind == "record") and not by_hand:
        fatal = UNSTEADY | BRIEF if signals.facts.cut_short else UNSTEADY
        doubts = [doubt.detail.rstrip(".") for doubt in flags if doubt.name in fatal]
        if doubts or window.span.length < PROPER:
            raise NoWindow(". ".join(["The run holds no proper steady window", *doubts]))
    return found, flags


class _Blocks:
    """Means over a window's blocks. Those that a gap has spoilt are left out, if most are whole."""

    def __init__(self, signals: Signals, window: Window, traces: list[Trace]) -> None:
        self._time, edges = signals.time, window.edges
        rest = window.span.end - edges[-1] > 1e-6
        self._edges = np.append(edges, window.span.end) if rest else edges
        missing = np.any([trace.missing for trace in traces], axis=0).astype(np.float64)
        sound = means(self._time, missing, self._edges) < 0.05
        if sound.sum() < max(len(sound) / 2, 2 + rest):
            sound[:] = True
        self._weights = np.diff(self._edges) * sound
        self._whole = sound & (np.arange(len(sound)) < len(edges) - 1)

    def mean(self, values: Array, speed: Array | None = None, power: int = 0) -> Mean:
        """With `speed`, the error is that of the mean over `speed ** power`, to first order."""
        blocks = means(self._time, values, self._edges)
        value = float(np.average(blocks, weights=self._weights))
        if speed is not None and (usual := self.mean(speed).value) > 0:
            blocks = blocks - power * value * means(self._time, speed, self._edges) / usual
        error, count = standard_error(blocks[self._whole])
        return Mean(value=value, error=error, count=count)


def _means(signals: Signals, window: Window, thrust_zero: Zero, torque_zero: Zero) -> Means:
    facts, towed = signals.facts, window.motion in ("turbine", "tare-drag")
    unused = {"tare-drag": [signals.torque, signals.rpm], "tare-torque": [signals.inflow]}
    used = [trace for trace in signals.traces if trace not in unused.get(window.motion, [])]
    blocks = _Blocks(signals, window, used or signals.traces)
    unknown = np.full(len(signals.time), np.nan)

    def zeroed(trace: Trace | None, zero: Zero) -> tuple[Array, Load]:
        if trace is None or quality.is_dead(signals, trace, window):
            return unknown, Load()
        values = trace.values - zero.value
        return values, Load(
            mean=blocks.mean(values),
            zero=zero,
            calibration=trace.number("uncertainty"),
            line=(trace.number("gain"), trace.number("offset")),
        )

    force, thrust = zeroed(signals.thrust, thrust_zero)
    moment, torque = zeroed(signals.torque, torque_zero)
    rpm = signals.rpm.values if signals.rpm else unknown
    inflow = signals.inflow.values if signals.inflow and towed else None
    speed = blocks.mean(inflow).value if inflow is not None else facts.speed
    speed = speed if towed and speed > 0 else math.nan
    carriage = signals.facility.carriage
    speed_error = carriage.speed_uncertainty if carriage else 0.0
    turning = blocks.mean(rpm, inflow, 1)
    more: dict[str, Any] = {}
    if signals.flow and speed > 0:
        more["gusts"] = [blocks.mean((signals.flow.values / speed) ** n).value for n in (2, 3)]
    if signals.electrical_power:
        more["electrical_power"] = blocks.mean(signals.electrical_power.values).value
    if signals.temperature:
        second = max(1, int(np.searchsorted(signals.time, signals.time[0] + 1)))
        ends = signals.temperature.values[:second], signals.temperature.values[-second:]
        more["temperatures"] = [float(end.mean()) for end in ends]
    return Means(
        **more,
        motion=window.motion,
        window=window.span,
        method=window.method,
        revolutions=round(abs(turning.value) / 60 * window.span.length, 2),
        speed=speed,
        speed_source="" if math.isnan(speed) else "nominal" if inflow is None else "measured",
        speed_error=signals.flow.number("uncertainty") / speed if signals.flow else speed_error,
        rpm=turning.value,
        thrust=thrust,
        torque=torque,
        turning=turning,
        pushing=blocks.mean(force, inflow, 2),
        power=blocks.mean(moment * rpm * RPM, inflow, 3),
    )
