"""Finds the steady window of a run, and cuts it into blocks."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from daq_app.analysis import steady
from daq_app.analysis.cycles import period_edges, turn_edges
from daq_app.analysis.series import Array, Span, smoothed
from daq_app.analysis.waves import encounter_period
from daq_app.analysis.zero import Zero
from daq_app.results.measurement import Motion
from daq_app.results.options import WindowRule
from daq_app.results.rests import STILL_RPM, STILL_SPEED
from daq_app.results.signals import Signals
from daq_app.results.traces import Trace

LEAST_CT = 0.01
"""A bare support loads the sensor more than this."""
SLICES = 10
"""Blocks of a window that has no revolutions or waves to go by."""


class NoWindow(Exception):
    """Says why there is none."""


@dataclass(frozen=True)
class Window:
    """Where the means are taken."""

    span: Span
    method: str
    motion: Motion
    edges: Array
    """Of whole waves, whole revolutions or else equal slices. They may end before the span."""
    periods: list[float]
    """Smoothing over these leaves what is not periodic."""
    waves: float
    """How many were met; NaN in still water."""


def find_window(signals: Signals, zero: Zero, rule: WindowRule, by_hand: Span | None) -> Window:
    """`zero` is the thrust's. Only the `auto` rule shortens the window to whole blocks."""
    if by_hand:
        span, method = by_hand.overlap(_recorded(signals)), "hand"
        if span.length < 0.2:
            raise NoWindow("The window that was set by hand is too short, or outside the record")
    elif rule == "32-70" and not signals.facts.cut_short:
        span, method = steady.fixed_part(signals.record).overlap(_recorded(signals)), rule
        if span.length < steady.SHORTEST:
            raise NoWindow("The record is too short")
    else:
        span, method = _steady_part(signals, zero), "auto"
        guide = signals.inflow or signals.thrust or signals.torque
        if rule == "least-slope" and guide:
            part = span.of(signals.time)
            if flattest := steady.least_slope(signals.time[part], guide.values[part]):
                span, method = flattest[0].overlap(span), rule
    edges = _edges(signals, span)
    if method == "auto":
        span = Span(float(edges[0]), float(edges[-1]))
    waves = span.length / _wave_period(signals, span)
    return Window(span, method, _motion(signals, zero, span), edges, _periods(signals, span), waves)


def _level(signals: Signals, trace: Trace | None, span: Span) -> float:
    """The rough mean; NaN without the trace."""
    return float(trace.values[span.of(signals.time)].mean()) if trace else math.nan


def _recorded(signals: Signals) -> Span:
    span = Span(float(signals.time[0]), float(signals.time[-1]))
    for trace in (signals.thrust, signals.torque):
        span = span.overlap(trace.extent) if trace else span
    return span


def _steady_part(signals: Signals, zero: Zero) -> Span:
    time, kind = signals.time, signals.facts.kind
    span = _recorded(signals)
    for trace in signals.traces if signals.facts.cut_short else ():
        span = span.overlap(trace.extent)
    if stop := signals.phase("safe-stop"):
        span = span.overlap(Span(span.start, stop.start))
    if kind != "record":
        working = signals.phase("tow", "hold")
        if working is None and (signals.phases or signals.facts.cut_short):
            raise NoWindow("The run ended before its set points were reached")
        span = span.overlap(working or span)
    span = _long_enough(span)

    towed = kind in ("turbine", "tare-drag", "record") and not signals.shared
    if towed and (signals.facility.carriage or signals.carriage):
        tow = _tow(signals, zero, span)
        if tow is None and kind != "record":
            raise NoWindow("No tow shows in the record")
        span = tow or span
    if kind == "record" and signals.rpm:
        part = span.of(time)
        rpm = np.abs(smoothed(time, signals.rpm.values, _periods(signals, span)))[part]
        span = steady.level_stretch(time[part], rpm, STILL_RPM) or span
    if kind == "zero":
        return span

    # First the set points, then the loads that follow them.
    turbine = kind != "tare-drag"
    span = _long_enough(_settled(signals, span, signals.carriage, signals.rpm if turbine else None))
    loaded = _settled(signals, span, signals.thrust, signals.torque if turbine else None)
    # The loads of a rotor that hardly turns never settle, but a measured speed vouches for the tow.
    return span if signals.carriage and loaded.length < span.length / 3 else _long_enough(loaded)


def _settled(signals: Signals, rough: Span, *traces: Trace | None) -> Span:
    span, periods = rough, _periods(signals, rough)
    for trace in filter(None, traces):
        smooth = smoothed(signals.time, trace.values, periods)
        span = span.overlap(steady.settled(signals.time, smooth, rough))
    return span


def _long_enough(span: Span) -> Span:
    if span.length < steady.SHORTEST:
        raise NoWindow(f"The run is not steady for {steady.SHORTEST:g} s")
    return span


def _tow(signals: Signals, zero: Zero, span: Span) -> Span | None:
    """Roughly when the carriage was under way."""
    part = span.of(signals.time)
    time = signals.time[part]
    if signals.carriage:
        speed = smoothed(signals.time, signals.carriage.values, [0.3])[part]
        if signals.facts.kind == "record":
            return steady.level_stretch(time, speed, STILL_SPEED)
        tow = steady.raised_stretch(time, speed)
        return tow if tow and _level(signals, signals.carriage, tow) > STILL_SPEED else None

    # The loads just before the operator was asked to start the carriage.
    waiting = Span(span.start - 0.5, span.start + 0.05)
    if signals.thrust and (zero.ends or signals.facts.speed > 0):
        tow = steady.raised_stretch(time, signals.thrust.values[part] - zero.value)
        if tow and _loaded(signals, zero, tow):
            before, during = (
                _level(signals, signals.thrust, s) - zero.value for s in (waiting, tow)
            )
            # A run may be stopped during the wait, with the rotor stirring still water.
            return tow if not signals.facts.cut_short or before < during / 2 else None
    elif signals.thrust and signals.facts.kind == "record":
        return None
    if signals.torque and signals.facts.kind == "turbine" and signals.phase("tow"):
        return _torque_step(signals, signals.torque, span, waiting)
    return None


def _torque_step(signals: Signals, torque: Trace, span: Span, waiting: Span) -> Span | None:
    """Without a thrust to go by. The flow may drive the rotor or hold it back."""
    part = span.of(signals.time)
    change = torque.values[part] - _level(signals, torque, waiting)
    noise = float(torque.values[waiting.of(signals.time)].std())
    least = max(3 * noise, 1e-3 * signals.dynamic_force(signals.facts.speed) * signals.rotor.radius)
    time, best, found = signals.time[part], 0.0, None
    for step in (change, -change):
        if tow := steady.raised_stretch(time, step):
            height = float(np.median(step[tow.of(time)]))
            if height > least and height**2 * tow.length > best:
                best, found = height**2 * tow.length, tow
    return found


def _loaded(signals: Signals, zero: Zero, span: Span) -> bool:
    """Whether the thrust is clearly that of a tow."""
    assert signals.thrust
    least = np.nanmax(
        [5 * zero.error, LEAST_CT * signals.dynamic_force(signals.facts.speed), abs(zero.drift)]
    )
    if not signals.facts.speed > 0:
        least = max(least, 3 * signals.thrust.number("uncertainty"))
    return bool(_level(signals, signals.thrust, span) - zero.value > least)


def _motion(signals: Signals, zero: Zero, span: Span) -> Motion:
    match signals.facts.kind:
        case "turbine" | "tare-drag" | "zero" as kind:
            return kind
        case "tare-torque":
            towed = False
        case _ if signals.inflow:
            towed = _level(signals, signals.inflow, span) > STILL_SPEED * (5 if signals.flow else 1)
        case _ if signals.facility.carriage and signals.thrust and zero.ends:
            towed = _loaded(signals, zero, span)
        case _:
            towed = signals.facts.speed > 0
    if abs(_level(signals, signals.rpm, span)) > STILL_RPM:
        return "turbine" if towed else "tare-torque"
    return "tare-drag" if towed else "zero"


def _wave_period(signals: Signals, span: Span) -> float:
    facts = signals.facts
    if not facts.waves:
        return math.nan
    speed = _level(signals, signals.carriage, span) if signals.carriage else facts.speed
    return encounter_period(facts.wave_period, signals.facility.tank.depth, max(0.0, speed))


def _periods(signals: Signals, span: Span) -> list[float]:
    # The first is for vortex shedding and the support's own modes.
    periods = [min(max(span.length / 20, 0.5), 2.0)]
    if (wave := _wave_period(signals, span)) < span.length / 2:
        periods.append(wave)
    if (rpm := abs(_level(signals, signals.rpm, span))) > STILL_RPM:
        turn = 60 / rpm
        period = turn if turn < span.length / 10 else turn / signals.rotor.blades
        if period < span.length / 2:
            periods.append(period)
    return periods


def _edges(signals: Signals, span: Span) -> Array:
    choices = []
    if signals.facts.waves:
        choices.append(period_edges(span, _wave_period(signals, span)))
    if signals.angle is not None and abs(_level(signals, signals.rpm, span)) > STILL_RPM:
        for step in (360, 360 / signals.rotor.blades):
            choices.append(turn_edges(signals.time, signals.angle, span, step))
    return next((edges for edges in choices if len(edges) > 2), np.linspace(*span, SLICES + 1))
