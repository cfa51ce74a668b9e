"""Run files with a known truth, made through the real recorder."""

import copy
import itertools
import json
import math
from dataclasses import dataclass, field

import h5py
import numpy as np
from scipy.optimize import brentq
from scipy.signal import lfilter

from daq_app.storage.campaign import Campaign
from daq_app.storage.header import ChannelHeader, RunHeader, StreamHeader
from daq_app.storage.recorder import Recorder
from drivers.base import Block, Mark

DENSITY = 998.95
MANUAL = {
    "name": "by-hand",
    "tank": {"width": 3.0, "depth": 2.2},
    "water": {"density": DENSITY, "viscosity": 1.14e-6},
    "rotors": {
        "rotor": {
            "type": "axial",
            "radius": 0.35,
            "hub_depth": 1.0,
            "inertia": 0.05,
            "max_rpm": 300.0,
            "curve": [[0, 0, 0.1], [5, 0.35, 0.8]],
            "thrust": "thrust",
            "support": {
                "tower": {"diameter": 0.05, "length": 1.0, "cd": 0.9},
                "nacelle": {"diameter": 0.095, "cd": 0.9},
            },
            "tare_drag": [[1.0, 32.0]],
            "friction": {"constant": 0.05, "per_rpm": 0.0004},
        }
    },
    "carriage": {"mode": "manual", "speed_uncertainty": 0.0},
    "devices": {"daq": {"driver": "a-driver-that-is-not-installed"}},
}
_STARTS = itertools.count()


def rig(rotor=None, **changes):
    made = copy.deepcopy(MANUAL) | changes
    made["rotors"]["rotor"] |= rotor or {}
    return made


AUTO = rig(
    {"radius": 0.5},
    name="driven",
    tank={"width": 3.66, "depth": 2.44},
    carriage={"mode": "auto", "speed_uncertainty": 0.0},
)
CROSSFLOW = rig(
    {"type": "crossflow", "radius": 0.5375, "height": 0.807}, carriage=AUTO["carriage"], name="rm2"
)


@dataclass
class Tow:
    """What truly happens, and how the sensors see it."""

    rig: dict = field(default_factory=lambda: MANUAL)
    kind: str = "turbine"
    speed: float = 0.8
    tsr: float = 5.0
    rpm: float | None = None
    cp: float = 0.35
    ct: float = 0.8
    drag: float = 32.0
    """F/U² of the support."""
    friction: tuple = (0.05, 0.0004)
    length: float = 20.0
    acceleration: float = 0.5
    wait: float = 4.0
    """For the operator, where the carriage is worked by hand."""
    wave_period: float | None = None
    ripple: float = 0.03
    turbulence: float = 0.01
    memory: float = 0.2
    """s, of the turbulence."""
    overshoot: float = 0.08
    """Of the loads while the wake forms."""
    noise: tuple = (0.2, 0.005)
    drift: tuple = (0.0, 0.0)
    error: tuple = (0.0, 0.0)
    """Of the loaded sensors."""
    speed_error: float = 0.0
    """Of the speed that is stated or logged."""
    uncertainty: tuple = (0.2, 0.006)
    full_scale: float = 1e4
    rate: float = 200.0
    stop: tuple | None = None
    """A phase, and how long after its start the run is cut short."""
    status: str = "aborted"
    record: bool = False
    set_points: tuple = ()
    """Events, which then stand in place of the root's set points."""
    lost: tuple | None = None
    """From and to, in s after the carriage starts."""
    spoil: object = None
    """Given the time since the carriage started and the channels, which it may change."""
    row: dict = field(default_factory=dict)
    simulated: bool = False
    run: int | str = 1
    seed: int = 0

    def write(self, directory):
        channels, phases = self._play()
        path = Campaign(directory).new_path(self.run)
        recorder = Recorder(path, self._header(channels))
        end = self.time[-1] + 1
        if self.stop:
            end = phases[self.stop[0]] + self.stop[1]
            phases = {name: at for name, at in phases.items() if at < end}
            phases |= {"safe-stop": end} if self.status == "aborted" else {}
        kept = self.time < end
        if self.lost:
            kept &= (self.time < self.go + self.lost[0]) | (self.time >= self.go + self.lost[1])
        angle = channels.pop("rotor_angle")
        data, rows = np.column_stack(list(channels.values())), np.flatnonzero(kept)
        for part in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1):
            recorder.append(Block("daq", int(part[0]), data[part], self.time[part[-1]]))
        polls = np.arange(0.003, min(end, self.time[-1]), 0.02)
        angles = np.interp(polls, self.time, angle)[:, None]
        recorder.append(Block("drive", 0, angles, polls[-1], polls))
        for name, at in {} if self.record else phases.items():
            recorder.mark(Mark("phase", name, at, True))
        for detail in self.set_points:
            recorder.mark(Mark("set-point", detail, self.go, True))
        return recorder.finish(*((self.status, "stopped") if self.stop else ("complete", "")))

    def write_quickly(self, directory):
        """A whole run, straight into HDF5: the recorder would take longer than the reduction."""
        channels, phases = self._play()
        header, polls = self._header(channels), np.arange(0.003, self.time[-1], 0.02)
        channels["rotor_angle"] = np.interp(polls, self.time, channels["rotor_angle"])
        with h5py.File(directory / f"run_{self.run}.h5", "w") as file:
            file.attrs.update(header.attributes, format_version=1, status="complete")
            for name, value in header.meta.items():
                file[f"meta/{name}"] = json.dumps(value)
            file["events/time"] = list(phases.values())
            file["events/name"], file["events/detail"] = ["phase"] * len(phases), list(phases)
            for stream, time in zip(header.streams, (self.time, polls), strict=True):
                group = file.create_group(f"streams/{stream.name}")
                group.create_dataset("time", data=time).attrs["timing"] = stream.timing
                for one in stream.channels:
                    column = group.create_dataset(one.name, data=channels[one.name])
                    column.attrs.update(one.attributes, gain=1.0)

    def _play(self):
        rotor, random = self.rig["rotors"]["rotor"], np.random.default_rng(self.seed)
        radius, manual = (
            rotor["radius"],
            (self.rig["carriage"] or MANUAL["carriage"])["mode"] == "manual",
        )
        area = 2 * radius * rotor["height"] if "height" in rotor else math.pi * radius**2
        towed, spun = self.kind in ("turbine", "tare-drag"), self.kind in ("turbine", "tare-torque")
        omega = self.rpm * math.pi / 30 if self.rpm else self.tsr * self.speed / radius * spun
        ramp = self.speed / self.acceleration

        tow = 5.0 + 3 * spun
        self.go = go = tow + (self.wait if manual and towed else 0.1)
        halt = go + (self.length / self.speed + ramp if towed else 15.0)
        self.steady = (go + ramp, halt - ramp) if towed else (tow, halt)
        rest = halt + 2.5 if spun else halt - 0.1 * manual * towed
        phases = {"log": 0.0} | ({"spin": 5.0} if spun else {})
        phases |= {"tow": tow, "brake": halt - ramp * (0.4 if manual else 1)} if towed else {}
        phases |= ({} if towed else {"hold": tow}) | {"stop": min(halt, rest)}
        phases["rest"] = rest
        self.time = t = np.arange(0, rest + 5, 1 / self.rate)

        speed = np.interp(t, [go, *self.steady, halt], [0, 1, 1, 0]) * self.speed * towed
        turning = np.interp(t, [5, 7, halt, halt + 2], [0, omega, omega, 0])
        angle = np.cumsum(turning) / self.rate
        keep = math.exp(-1 / (self.memory * self.rate))
        gusts = lfilter([math.sqrt(1 - keep**2)], [1, -keep], random.normal(size=len(t)))
        forming = np.exp(-np.cumsum(speed) / self.rate / (2 * radius))
        swing = 1 + self.turbulence * gusts + self.ripple * np.sin(3 * angle)
        swing += self.overshoot * forming * (self.kind == "turbine")
        shedding = 0.05 * np.sin(2 * math.pi * 4 * self.speed * t)
        pressure = 0.5 * DENSITY * area * speed**2 * swing * (self.kind == "turbine")
        thrust = self.ct * pressure + self.drag * speed**2 * (1 + shedding)
        # The support's own mass, and the rotor as a fan in still water.
        thrust += 15 * np.gradient(speed, t) - 0.02 * turning**2 * (speed == 0)
        torque = self.cp * pressure * self.speed / omega if omega else 0 * t
        torque -= (self.friction[0] + self.friction[1] * turning * 30 / math.pi) * (turning > 0)
        torque -= 0.05 * np.gradient(turning, t)
        if self.wave_period:
            w = 2 * math.pi / self.wave_period
            k = brentq(lambda k: 9.81 * k * math.tanh(2.2 * k) - w**2, 1e-3, 100)
            wave = np.sin(w * t + k * np.cumsum(speed) / self.rate) * (t > 5)
            thrust += wave * (5 + 25 * speed / self.speed)
            torque += wave * (0.02 + 0.8 * speed / self.speed)

        channels = {}
        for i, (name, load) in enumerate({"thrust": thrust, "torque": torque}.items()):
            load = load + self.error[i] * (speed > 0) + (3.0, -0.2)[i] + self.drift[i] * t / t[-1]
            noisy = load + self.noise[i] * random.normal(size=len(t))
            channels[name] = np.clip(noisy, -self.full_scale, self.full_scale)
        if not manual:
            channels["carriage_speed"] = speed * (1 + self.speed_error)
            channels["carriage_speed"] += 0.002 * random.normal(size=len(t))
        channels["rotor_angle"] = np.degrees(angle)
        if self.spoil:
            self.spoil(t - go, channels)
        return channels, phases

    def _header(self, channels):
        def column(name):
            stated = dict(zip(("thrust", "torque"), self.uncertainty, strict=True)).get(name, 0.0)
            about = {"uncertainty": stated, "full_scale": self.full_scale, "limit": 2000.0}
            units = {"thrust": "N", "torque": "N m"}.get(name, "")
            return ChannelHeader(
                name=name, raw_units=units, units=units, gain=1, offset=0, attributes=about
            )

        def stream(name, rate, timing, names):
            columns = [column(name) for name in names]
            return StreamHeader(
                name=name, device=name, rate=rate, timing=timing, delay=0, channels=columns
            )

        points = {}
        if self.kind in ("turbine", "tare-drag"):
            points["speed"] = self.speed * (1 + self.speed_error)
        if self.kind in ("turbine", "tare-torque"):
            points |= {"rpm": self.rpm} if self.rpm else {"tsr": self.tsr}
        if self.wave_period:
            points |= {"wave_height": 0.1, "wave_period": self.wave_period}
        points = {} if self.set_points else points
        named = {"run": self.run, "kind": "record" if self.record else self.kind} | points
        source = "measured" if "carriage_speed" in channels else "nominal"
        started = str(np.datetime64("2025-01-01T00:00:00") + next(_STARTS))
        about = {"simulated": self.simulated, "speed_source": source, "started_utc": started}
        return RunHeader(
            attributes=named | about,
            meta={"rig": self.rig} | ({} if self.record else {"plan_row": named | self.row}),
            streams=[
                stream("daq", self.rate, "sample-clock", [c for c in channels if "angle" not in c]),
                stream("drive", 50.0, "polled", ["rotor_angle"]),
            ],
            started=0.0,
        )


def flags(result):
    return {flag.name for flag in result.flags}
