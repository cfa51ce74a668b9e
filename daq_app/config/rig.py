"""A facility as a file: tank, water, rotors, devices, channels and limits."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    JsonValue,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    SerializeAsAny,
    model_validator,
)

from daq_app.analysis import water
from daq_app.config.blade import Blade, blade_curve
from daq_app.config.references import check_references
from daq_app.config.spelling import suggest
from drivers.base import DeviceSettings, DriveSettings, Name, Settings
from drivers.registry import driver_names, settings_class

FORMAT_VERSION = 1


def _rising(rows: list[Any]) -> list[Any]:
    if not rows:
        raise ValueError("the table has no rows")
    if any(b[0] <= a[0] for a, b in pairwise(rows)):
        raise ValueError("the first column must rise from row to row")
    return rows


BySpeed = Annotated[list[tuple[PositiveFloat, NonNegativeFloat]], AfterValidator(_rising)]
Curve = Annotated[list[tuple[NonNegativeFloat, float, float]], AfterValidator(_rising)]


def _device(table: Any) -> Any:
    if not isinstance(table, dict):
        return table
    driver = table.get("driver")
    try:
        kind = settings_class(str(driver))
    except KeyError:
        raise ValueError(f"unknown driver {driver!r}{suggest(driver, driver_names())}") from None
    return kind.model_validate(table)


class Tank(Settings):
    """The water's cross-section and length."""

    length: PositiveFloat | None = Field(None, description="m")
    width: PositiveFloat = Field(description="m")
    depth: PositiveFloat = Field(description="m")


class Water(Settings):
    """The water."""

    temperature: float = Field(15.0, ge=-2, le=40, description="°C")
    salinity: float = Field(0.0, ge=0, le=45, description="g/kg")
    density: float | None = Field(
        None, ge=900, le=1100, description="kg/m³; without it, from temperature and salinity"
    )
    viscosity: PositiveFloat | None = Field(None, description="Kinematic, m²/s; likewise")
    thermometer: str | None = Field(None, description="Channel, °C; used in place of `temperature`")

    @property
    def rho(self) -> float:
        """The density to use, kg/m³."""
        return self.density or water.density(self.temperature, self.salinity)


class Friction(Settings):
    """Shaft friction between the rotor and the torque sensor."""

    constant: float = Field(0.0, description="N m")
    per_rpm: float = Field(0.0, description="N m per rpm")


class Member(Settings):
    """A part of the support that stands in the flow and loads the thrust sensor."""

    diameter: PositiveFloat = Field(description="m")
    length: PositiveFloat | None = Field(None, description="Wet length, m; none for a disc")
    behind_rotor: NonNegativeFloat = Field(0.0, description="Length inside the rotor's disc, m")
    cd: PositiveFloat = Field(description="Drag coefficient")

    @property
    def area(self) -> float:
        return self.diameter * (self.length or math.pi * self.diameter / 4)


class Rotor(Settings):
    """A rotor, with its support, its drive and the channels that measure it."""

    type: Literal["axial", "crossflow"]
    radius: PositiveFloat = Field(description="m")
    height: PositiveFloat | None = Field(None, description="Wet span of a cross-flow rotor, m")
    blades: PositiveInt = 3
    hub_depth: PositiveFloat = Field(description="m")
    inertia: PositiveFloat = Field(description="On the torque sensor, with added mass, kg m²")
    max_rpm: PositiveFloat = Field(description="The fastest that it may be driven")
    curve: Curve = Field([], description="Expected [tsr, cp, ct] rows; else the `blade` model's")
    blade: Blade | None = None
    support: dict[Name, Member] = Field({}, description="For pre-flight and vortex shedding")
    tare_drag: BySpeed | None = Field(None, description="Known [m/s, N] rows of the support")
    friction: Friction | None = Field(None, description="Known shaft friction")
    drive: Name | None = Field(None, description="The device that turns it")
    thrust: Name | None = Field(None, description="Channel, N")
    torque: Name = Field("torque", description="Channel, N m")
    speed: Name = Field("rotor_speed", description="Channel, rpm; made from `angle` if need be")
    angle: Name = Field("rotor_angle", description="Channel, degrees, unwrapped")
    inflow: str | None = Field(None, description="Channel, m/s, such as adv/u; else the set speed")
    electrical_power: Name | None = Field(None, description="Channel, W")

    @model_validator(mode="after")
    def _span(self) -> Self:
        if (self.type == "crossflow") != (self.height is not None):
            raise ValueError("a cross-flow rotor needs a height, and an axial rotor has none")
        return self

    @model_validator(mode="after")
    def _modelled(self) -> Self:
        if self.blade:
            if self.type != "axial":
                raise ValueError("the blade-element model is for an axial rotor; give a curve")
            self.blade.check_fits(self.radius)
        if not self.curve:
            if not self.blade:
                raise ValueError("pre-flight needs a curve or a blade; add one")
            # The model is frozen; this also leaves `curve` out of `model_fields_set`.
            self.__dict__["curve"] = blade_curve(self.blade, self.radius, self.blades)
        return self

    @property
    def area(self) -> float:
        return 2 * self.radius * self.height if self.height else math.pi * self.radius**2

    def rpm_at(self, tsr: float, speed: float) -> float:
        return tsr * speed / self.radius * 30 / math.pi

    def tsr_at(self, rpm: float, speed: float) -> float:
        return rpm * math.pi / 30 * self.radius / speed


class ChannelSettings(Settings):
    """A channel's calibration, `value = gain * raw + offset`, and what its sensor stands."""

    units: str | None = None
    gain: float | None = Field(None, description="Per mV/V, V or count; else the driver's own")
    offset: float = 0.0
    factory_gain: float | None = None
    serial: str = Field("", description="The sensor's serial number")
    uncertainty: NonNegativeFloat = Field(0.0, description="Systematic standard error, in `units`")
    rated: PositiveFloat | None = Field(None, description="Pre-flight and the run warn above it")
    limit: PositiveFloat | None = Field(None, description="Pre-flight refuses above it")
    trip: PositiveFloat | None = Field(None, description="The run stops above it; else `limit`")
    ahead: float = Field(0.0, description="Of a wave gauge: m upstream of the rotor plane")
    calibration: dict[str, JsonValue] | None = Field(
        None, description="The record that `gain` and `offset` came from; towdaq fills it in"
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.gain == 0:
            raise ValueError("a gain of 0 would hide every load")
        levels = [level for level in (self.rated, self.trip, self.limit) if level]
        if levels != sorted(levels):
            raise ValueError(f"needs rated <= trip <= limit, not {', '.join(map(str, levels))}")
        return self


class Matrix(Settings):
    """A load cell whose channels are each a mixture of its bridges."""

    inputs: list[Name] = Field(min_length=1, description="Channels of one stream")
    outputs: dict[Name, list[float]] = Field(description="For each new channel, a gain an input")

    @model_validator(mode="after")
    def _square(self) -> Self:
        for name, gains in self.outputs.items():
            if len(gains) != len(self.inputs):
                raise ValueError(f"{name} has {len(gains)} gains for {len(self.inputs)} inputs")
        return self


class Traverse(Settings):
    """What moves the flow probe to each row's position."""

    next: Name | None = Field(
        None, description="Digital output, pulsed to move it on; without it the operator is asked"
    )
    probe: Name | None = Field(
        None, description="The flow stream that it carries; else the one whose speed changes most"
    )


class _Carriage(Settings):
    tow_length: PositiveFloat = Field(description="From the start to where it has stopped, m")
    max_speed: PositiveFloat = Field(description="m/s")
    acceleration: PositiveFloat = Field(description="Of its ramps, m/s²")
    return_speed: PositiveFloat = Field(0.5, description="m/s")
    speed_uncertainty: NonNegativeFloat = Field(0.0, description="Systematic, as a fraction")


class ManualCarriage(_Carriage):
    """A carriage that the operator sets and starts, and that stops by itself at the end."""

    mode: Literal["manual"]


class AutoCarriage(_Carriage):
    """A carriage that follows a speed voltage while its start line is high."""

    mode: Literal["auto"]
    start: Name = Field(description="Digital output")
    speed: Name = Field(description="Analogue output; negative to return")
    volts_per_speed: PositiveFloat = Field(description="V per m/s")
    position: Name = Field("carriage_position", description="Channel, m")
    overrun: PositiveFloat = Field(0.5, description="m past either end at which the run trips")


class _Wavemaker(Settings):
    max_height: PositiveFloat = Field(description="m")
    distance: PositiveFloat = Field(description="From the paddle to the parked rotor, m")
    gauge: Name = Field("wave", description="Channel, m")


class ManualWavemaker(_Wavemaker):
    """A wavemaker that the operator sets and starts."""

    mode: Literal["manual"]


class AutoWavemaker(_Wavemaker):
    """A wavemaker that follows two voltages while its start line is high."""

    mode: Literal["auto"]
    start: Name = Field(description="Digital output")
    height: Name = Field(description="Analogue output")
    period: Name = Field(description="Analogue output")
    volts_per_metre: PositiveFloat
    volts_per_second: PositiveFloat


class Procedure(Settings):
    """The waits of a run."""

    settle: NonNegativeFloat | BySpeed = Field(
        0.0, description="s, or [m/s, s] rows by the speed of the tow before"
    )
    zero: PositiveFloat = Field(5.0, description="s logged at rest, at each end of a run")
    duration: PositiveFloat = Field(30.0, description="s, of a run with no tow and no duration")
    least_settle: NonNegativeFloat = Field(30.0, description="s, in a row with `still`")
    still_wave: PositiveFloat = Field(0.0001, description="Of still water, m rms at the gauge")
    still_flow: PositiveFloat = Field(0.002, description="Of still water, m/s at a flow probe")
    least_duration: PositiveFloat = Field(30.0, description="s, in a row with `target_u95`")
    button: bool = Field(False, description="Each run's logging waits for the operator's word")

    def settle_after(self, speed: float) -> float:
        if isinstance(self.settle, list):
            speeds, waits = zip(*self.settle, strict=True)
            return float(np.interp(speed, speeds, waits))
        return self.settle


class Leak(Settings):
    """The leak alarm."""

    channel: Name = "humidity"
    warn: PositiveFloat = Field(70.0, description="%")
    trip: PositiveFloat = Field(80.0, description="%")
    rise_warn: PositiveFloat = Field(8.0, description="Points gained within a minute")
    rise_trip: PositiveFloat = Field(15.0, description="Points gained within a minute")


class DumpResistor(Settings):
    """A resistor that takes the generated power during a tow."""

    power: PositiveFloat = Field(description="W")
    line: Name | None = Field(None, description="Digital output; without it the operator is asked")


class Supply(Settings):
    """The drives' power supply."""

    warn: PositiveFloat = Field(description="V")
    trip: PositiveFloat = Field(description="V")
    absorbs: NonNegativeFloat = Field(description="Generated power that it takes by itself, W")
    dump_resistor: DumpResistor | None = None


class Interlocks(Settings):
    """Levels of the interlocks that belong to no one channel."""

    persistence: float = Field(0.05, ge=0, le=2, description="s that an overload must last")
    overspeed_warn: PositiveFloat = Field(1.05, description="Times the rotor's `max_rpm`")
    overspeed_trip: PositiveFloat = Field(1.15, description="Times the rotor's `max_rpm`")
    following_warn: PositiveFloat = Field(0.05, description="Speed error, as a part of `max_rpm`")
    following_trip: PositiveFloat = Field(0.1, description="Speed error, as a part of `max_rpm`")
    temperature_warn: float = Field(75.0, description="The drive's, °C")
    temperature_trip: float = Field(90.0, description="The drive's, °C")
    silent_warn: PositiveFloat = Field(0.5, description="s, beyond two of a stream's periods")
    silent_trip: PositiveFloat = Field(1.0, description="s, beyond four of a stream's periods")
    flat_warn: PositiveFloat = Field(0.5, description="s of one unchanging reading")
    flat_trip: PositiveFloat = Field(1.0, description="s of one unchanging reading")
    disk_warn: PositiveFloat = Field(2000.0, description="MB free")
    disk_trip: PositiveFloat = Field(100.0, description="MB free")


class VirtualTankAddress(Settings):
    """Written by `towdaq sim`: the rig's devices are this virtual tank's."""

    address: str = Field(pattern=r"^127\.0\.0\.1:\d{1,5}$")
    clock: Literal["tank", "pc"] = "tank"


class Rig(Settings):
    """A facility."""

    format_version: int = FORMAT_VERSION
    name: str
    tank: Tank
    water: Water = Water()
    rotors: dict[Name, Rotor] = Field(min_length=1)
    carriage: Annotated[ManualCarriage | AutoCarriage, Field(discriminator="mode")] | None = None
    wavemaker: Annotated[ManualWavemaker | AutoWavemaker, Field(discriminator="mode")] | None = None
    traverse: Traverse | None = None
    procedure: Procedure = Procedure()
    leak: Leak | None = None
    supply: Supply | None = None
    interlocks: Interlocks = Interlocks()
    devices: dict[Name, Annotated[SerializeAsAny[DeviceSettings], BeforeValidator(_device)]]
    channels: dict[Name, ChannelSettings] = {}
    matrices: dict[Name, Matrix] = {}
    simulation: dict[str, Any] = Field({}, description="The virtual tank's true values")
    virtual_tank: VirtualTankAddress | None = None

    @property
    def simulated(self) -> bool:
        return self.virtual_tank is not None

    def channel(self, name: str) -> ChannelSettings:
        return self.channels.get(name) or ChannelSettings()

    def drive_of(self, rotor: Rotor) -> DriveSettings | None:
        settings = self.devices.get(rotor.drive or "")
        return settings if isinstance(settings, DriveSettings) else None

    def channel_key(self, device: str, channel: str) -> str:
        """What the rig calls one of a device's channels."""
        return f"{device}/{channel}" if self.devices[device].shares_names else channel

    def channels_of(self, device: str) -> list[str]:
        """With those that matrices make from them."""
        own = [self.channel_key(device, name) for name in self.devices[device].channel_names()]
        return own + [o for m in self.matrices.values() if m.inputs[0] in own for o in m.outputs]

    def device_channels(self) -> list[str]:
        return [name for device in self.devices for name in self.channels_of(device)]

    def wave_gauge(self) -> str | None:
        gauge = self.wavemaker.gauge if self.wavemaker else "wave"
        return gauge if gauge in self.device_channels() else None

    def flow_channels(self) -> list[str]:
        """Each flow probe's speed along the tank."""
        return [name for name in self.device_channels() if name.rpartition("/")[2] == "u"]

    def probe_metres(self, position: Mapping[str, float]) -> dict[str, float]:
        """A plan's probe position as x, y and z. H is the rotor's height, or else the depth."""
        rotor = next(iter(self.rotors.values()))
        scales = {"D": 2 * rotor.radius, "R": rotor.radius, "H": rotor.height or self.tank.depth}
        return {axis[0]: value * scales.get(axis[2:], 1.0) for axis, value in position.items()}

    @model_validator(mode="after")
    def _references(self) -> Self:
        check_references(self)
        return self
