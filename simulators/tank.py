"""The tank without its sockets: devices, faults, the virtual operator and the true state."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from simulators.arduino import Arduino
from simulators.bench import Bench, Model
from simulators.cdaq.chassis import Chassis
from simulators.epos4.device import Epos4
from simulators.faults import Fault, parse_fault
from simulators.instrument import ClipX, Instrument
from simulators.ldv import Ldv
from simulators.line import Line, SerialModel
from simulators.nortek.device import Nortek
from simulators.quantumx import CommandPort, QuantumX
from simulators.traverse import Traverse
from simulators.truth import (
    ArduinoTruth,
    ChassisTruth,
    Epos4Truth,
    InstrumentTruth,
    NortekTruth,
    QuantumXTruth,
    SerialTruth,
    TraverseTruth,
    Truth,
    ZetaTruth,
)
from simulators.world.carriage import Carriage
from simulators.world.rotor import RPM
from simulators.zeta import Zeta

_REACTION = (0.8, 1.2)
_OWN_RAMP = 60.0  # rpm/s
_GEARED = 10.0  # A geared motor's inertia at the shaft, over the rotor's


def positive(value: object, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value < math.inf:
        raise ValueError(f"{name} must be a number above 0, not {value!r}")
    return float(value)


def _number(value: object, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e6:
        raise ValueError(f"{name} must be a number, not {value!r}")
    return float(value)


def _serial_model(name: str, truth: SerialTruth, bench: Bench) -> SerialModel:
    if isinstance(truth, Epos4Truth):
        return Epos4(name, truth, bench)
    if isinstance(truth, ZetaTruth):
        return Zeta(name, truth, bench)
    if isinstance(truth, NortekTruth):
        return Nortek(name, truth, bench)
    if isinstance(truth, ArduinoTruth):
        return Arduino(name, truth, bench)
    assert isinstance(truth, InstrumentTruth)
    return (ClipX if truth.dialogue == "hbm-clipx" else Instrument)(name, truth, bench)


class Tank(Bench):
    """A request that cannot be carried out raises ValueError."""

    def __init__(
        self,
        truth: Truth,
        seed: int = 0,
        host_bauds: Mapping[str, int] | None = None,
        folder: Path | None = None,
    ) -> None:
        super().__init__(truth, seed)
        self.chassis: dict[str, Chassis] = {}
        self.lines: dict[str, Line] = {}
        self.models: dict[str, Model] = {}
        for name, device in truth.devices.items():
            if isinstance(device, ChassisTruth):
                self.models[name] = self.chassis[name] = Chassis(name, device, self)
            elif isinstance(device, QuantumXTruth):
                self.models[name] = amplifier = QuantumX(name, device, self)
                link = SerialTruth(latency=device.latency, jitter=device.jitter)
                for key, end in ((name, amplifier), (f"{name} commands", CommandPort(amplifier))):
                    self.lines[key] = Line(key, end, link, self, None)
            else:
                self.models[name] = model = _serial_model(name, device, self)
                self.lines[name] = Line(name, model, device, self, (host_bauds or {}).get(name))
        self.ldv = Ldv(truth.ldv, self, folder and folder / "ldv") if truth.ldv else None
        self.traverse = Traverse(truth.traverse or TraverseTruth(), self, self._press_trigger)
        driven = {getattr(device, "rotor", None) for device in truth.devices.values()}
        self._own_controllers = {n: r for n, r in self.world.rotors.items() if n not in driven}
        for rotor in self._own_controllers.values():
            rotor.servo.powered, rotor.servo.most_torque = True, math.inf
            rotor.servo.inertia = _GEARED * rotor.truth.inertia
            rotor.servo.speeding_up = rotor.servo.slowing_down = _OWN_RAMP / RPM
        self._random = self.world.random("operator")
        self._hands_free = 0.0
        self._waiting: list[Fault] = []
        self._fired: list[str] = []
        self._active: set[str] = set()

    def plant(self, spec: str) -> None:
        fault = parse_fault(spec)
        if fault.phase:
            self._waiting.append(fault)
        else:
            self._set_fault(fault.name, True)

    def mend(self, name: str) -> None:
        self._set_fault(parse_fault(name).name, False)

    def enter_phase(self, phase: str, run: str = "") -> None:
        self.announce("phase", name=phase, **({"run": run} if run else {}))
        for fault in [fault for fault in self._waiting if fault.phase == phase]:
            self._waiting.remove(fault)
            strike = partial(self._set_fault, fault.name, True)
            self.timeline.at(self.timeline.now + fault.seconds, strike, ages=True)
        self.timeline.run_to(self.timeline.now)

    def _set_fault(self, name: str, on: bool) -> None:
        changed = on != (name in self._active)
        if on:
            self._fired.append(name)
            self.announce("fault", name=name)
            self._active.add(name)
        else:
            self._active.discard(name)
        truth, world = self.truth.faults, self.world
        if name == "overload":
            for rotor, signal in self._snagged():
                world.rotor(rotor).extra[signal] = truth.overload * on
        elif name == "overvoltage":
            nominal = world.supply.truth.voltage
            world.supply.source = max(truth.overvoltage, nominal) if on else nominal
        elif name == "dead-channel" and changed:
            now = self.timeline.now
            cells = [cell for cell in self.truth.matrices.values() if truth.sensor in cell.outputs]
            for key in cells[0].inputs if cells else filter(None, [truth.sensor]):
                sensor = self.sensors[key]
                sensor.dead = (now, math.inf) if on else (sensor.dead[0], now)
        for model in self.models.values():
            model.set_fault(name, on)
        for line in self.lines.values():
            line.set_fault(name, on)

    def _snagged(self) -> list[tuple[str | None, str]]:
        """The rotor and the signal behind the channel that `overload` strikes."""
        name = self.truth.faults.sensor or ""
        if sensor := self.truth.sensors.get(name):
            return [(sensor.rotor, sensor.signal)]
        return [
            (m.rotor, m.signals[name]) for m in self.truth.matrices.values() if name in m.signals
        ]

    def do(self, action: str, arguments: Mapping[str, Any]) -> None:
        """Have the virtual operator act."""
        world = self.world
        match action:
            case "dump_on" | "dump_off":
                world.supply.dump_resistor = action == "dump_on"
            case "blades_on" | "blades_off":
                for rotor in world.rotors.values():
                    rotor.bladed = action == "blades_on"
            case "apply_load":
                for name, sensor in self.sensors.items():
                    sensor.applied = _number(arguments.get(name, 0.0), name)
            case "return_carriage":
                self._stop_carriage(self._carriage())
                self._carriage().go_home()
            case "tow":
                speed = positive(arguments.get("speed"), "speed")
                self._react(partial(self._carriage().drive, speed, brakes_itself=True))
            case "stop_carriage":
                self._react(partial(self._stop_carriage, self._carriage()))
            case "start_waves":
                if not self.truth.wavemaker:
                    raise ValueError("the tank has no wavemaker")
                height, period = (positive(arguments.get(key), key) for key in ("height", "period"))
                self._react(lambda: world.water.make_waves(world.time, height, period))
            case "stop_waves":
                self._react(self._stop_waves)
            case "set_flow":
                self._react(partial(world.water.pump, positive(arguments.get("speed"), "speed")))
            case "stop_flow":
                self._react(partial(world.water.pump, 0.0))
            case "move_probe":
                axes = [axis for axis in "xyz" if axis in arguments]
                self.traverse.send_to({axis: _number(arguments[axis], axis) for axis in axes})
            case "set_rotor":
                for name, rotor in self._own_controllers.items():
                    rpm = _number(arguments.get(name, arguments.get("rpm", 0)), "rpm")
                    self._react(partial(setattr, rotor.servo, "target", rpm / RPM))
            case "start":
                pass  # The button is the program's own.
            case "trigger":
                if not self.traverse.moving:  # It will send the edge itself.
                    self._react(self._press_trigger)
            case _:
                raise ValueError(f"the operator has no action {action!r}")

    def _carriage(self) -> Carriage:
        if self.world.carriage is None:
            raise ValueError("the tank has no carriage")
        return self.world.carriage

    def _stop_carriage(self, carriage: Carriage) -> None:
        self.hold_low(carriage.truth.start)
        carriage.drive(0.0)

    def _stop_waves(self) -> None:
        if self.truth.wavemaker:
            self.hold_low(self.truth.wavemaker.start)
        self.world.water.make_waves(self.world.time, 0.0, 0.0)

    def _react(self, action: Callable[[], None]) -> None:
        """In the order asked, so that a stop is never overtaken by the start before it."""
        timeline = self.timeline
        reaction = self._random.uniform(*_REACTION)
        wait = max(reaction, self._hands_free + 0.01 - timeline.tank_time)
        self._hands_free = timeline.tank_time + wait
        timeline.at(timeline.now + wait, action, ages=True)

    def _press_trigger(self) -> None:
        self.note_edge("outside", rising=True)
        for chassis in self.chassis.values():
            chassis.outside_edge()

    def state(self) -> dict[str, Any]:
        """Of several rotors or drives, each figure is the greatest or the worst."""
        world, carriage = self.world, self.world.carriage
        rotors = world.rotors.values()
        drives = [model.drive for model in self.models.values() if isinstance(model, Epos4)]
        steppers = [model for model in self.models.values() if isinstance(model, Zeta)]
        return {
            "time": self.timeline.tank_time,
            "device_time": self.timeline.now,
            "rotor_rpm": max((rotor.speed for rotor in rotors), key=abs) * RPM,
            "carriage_speed": carriage.speed if carriage else 0.0,
            "carriage_position": carriage.position if carriage else 0.0,
            "hit_end_stop": bool(carriage and carriage.hit_end_stop),
            "drive_enabled": any(d.powered for d in drives) or any(s.powered for s in steppers),
            "quick_stopped": any(drive.quick_stopped for drive in drives),
            "drive_fault": max([0, *(d.error for d in drives), *(s.error for s in steppers)]),
            "blades_on": any(rotor.bladed for rotor in rotors),
            "waves_on": world.water.waves_on,
            "flow_speed": world.water.flow,
            "probe": self.traverse.position,
            "dead_man_line": world.dead_man_line,
            "supply_voltage": world.supply.voltage,
            "peak_supply_voltage": world.supply.peak_voltage,
            "dump_resistor": world.supply.dump_resistor,
            "peak_torque": max(rotor.peak_torque for rotor in rotors),
            "peak_thrust": max(rotor.peak_thrust for rotor in rotors),
            "peak_rotor_rpm": max(rotor.peak_speed for rotor in rotors) * RPM,
            "faults": list(self._fired),
            "sent": {name: model.sent() for name, model in self.models.items()},
            "edges": list(self.edges),
            "stop_commands": list(self.stop_commands),
        }
