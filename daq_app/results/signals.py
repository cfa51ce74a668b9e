"""One rotor's view of a run: its traces, the inflow and the procedure's phases."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from daq_app.analysis.series import Array, Span, integral
from daq_app.config.rig import Rotor
from daq_app.config.spelling import suggest
from daq_app.errors import InputError
from daq_app.results.measurement import Facility, Facts
from daq_app.results.options import Options
from daq_app.results.traces import Grid, Trace
from daq_app.storage.run import Run


@dataclass(frozen=True)
class Signals:
    """A trace is None if the rig or the run has no such channel."""

    facts: Facts
    facility: Facility
    rotor: Rotor
    time: Array
    record: Span
    phases: list[tuple[str, Span]]
    thrust: Trace | None
    torque: Trace | None
    rpm: Trace | None
    angle: Array | None
    carriage: Trace | None
    flow: Trace | None
    """A flow sensor that gives the inflow."""
    electrical_power: Trace | None
    temperature: Trace | None
    shared: bool = False
    """The tow's phase is one set point's steady part of it."""

    @property
    def inflow(self) -> Trace | None:
        return self.flow or self.carriage

    @property
    def traces(self) -> list[Trace]:
        return [trace for trace in (self.thrust, self.torque, self.rpm, self.inflow) if trace]

    def phase(self, *names: str) -> Span | None:
        """The first phase with one of these names."""
        return next((span for name, span in self.phases if name in names), None)

    def dynamic_force(self, speed: float) -> float:
        """N: the thrust at a Ct of 1."""
        return 0.5 * self.facility.density * self.rotor.area * speed**2


def read_signals(
    run: Run, facts: Facts, facility: Facility, rotor: Rotor, options: Options
) -> Signals:
    grid = Grid(run, options.calibrations)
    rpm, angle = _turning(grid, rotor)
    carriage = grid.trace("carriage_speed")
    flow = None
    if inflow := options.inflow or rotor.inflow:
        flow = grid.trace(inflow, flow=True)
        if flow is None and facts.kind == "turbine" and not facts.cut_short:
            near = suggest(inflow, run.channels)
            raise InputError(f"{run.path} has no inflow channel {inflow!r}{near}")
    elif not (facility.carriage or carriage) and facts.speed_source != "nominal":
        flow = grid.trace("u", flow=True)
    events = [(event.time, event.detail) for event in run.events if event.name == "phase"]
    events.sort(key=lambda event: event[0])  # A phase may take no time; ties keep their order.
    ends = [time for time, _ in events[1:]] + [grid.record.end]
    phases = [(name, Span(start, end)) for (start, name), end in zip(events, ends, strict=False)]
    thrust, torque = grid.trace(rotor.thrust), grid.trace(rotor.torque)
    return Signals(
        facts, facility, rotor, grid.time, grid.record, phases, thrust, torque, rpm, angle,
        carriage, flow, grid.trace(rotor.electrical_power), grid.trace(facility.water.thermometer),
    )  # fmt: skip


def _turning(grid: Grid, rotor: Rotor) -> tuple[Trace | None, Array | None]:
    """The angle comes first: a drive's own speed reading is rounded, and lags."""
    if len(grid.time) < 2:
        return None, None
    if angle := grid.trace(rotor.angle):
        return replace(angle, values=np.gradient(angle.values, grid.step) / 6), angle.values
    if rpm := grid.trace(rotor.speed):
        return rpm, 6 * integral(grid.time, rpm.values)
    return None, None
