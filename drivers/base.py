"""What every driver speaks: channels, streams, blocks and the device protocols."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Literal, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, JsonValue, PositiveFloat, StringConstraints

from drivers.clock import Clock

__all__ = [
    "Attribute",
    "Block",
    "Channel",
    "Clock",
    "DeadMan",
    "Device",
    "DeviceError",
    "DeviceSettings",
    "Drive",
    "DriveSettings",
    "DriveState",
    "Floats",
    "KeepAlive",
    "Mark",
    "Name",
    "Outputs",
    "Settings",
    "Stream",
    "Trigger",
]

Floats = NDArray[np.float64]
Attribute = bool | int | float | str

# Names become HDF5 paths and MATLAB variables.
Name = Annotated[str, StringConstraints(pattern=r"^[A-Za-z][A-Za-z0-9_]{0,39}$")]


class DeviceError(Exception):
    """A device failed. The message names the device, the cause and the mend."""

    def __init__(self, device: str, cause: str, mend: str) -> None:
        super().__init__(device, cause, mend)
        self.device = device
        self.cause = cause
        self.mend = mend

    def __str__(self) -> str:
        return f"{self.device}: {self.cause}. {self.mend}."


@dataclass(frozen=True)
class Channel:
    """One column of a stream. Without a calibration in the rig, its value is `raw * gain`."""

    name: str
    raw_units: str
    units: str
    gain: float = 1.0
    full_scale: float | None = None
    """The raw magnitude at which the input clips."""
    noisy: bool = False
    """A working sensor never reads dead flat."""
    width: int = 1
    """How many columns of a block it takes: a profiler's cells."""


@dataclass(frozen=True)
class Stream:
    """Channels that are sampled together.

    `timing` says how samples get their times:
    - `sample-clock`: sample n was taken at `n / rate - delay` on the run's time base;
    - `polled`: each row carries the host's time;
    - `counted`: the device counts on a clock of its own, whose start and drift are found from the
      blocks' stamps. Sample n describes the moment `delay` before the device had it ready.
    """

    name: str
    channels: tuple[Channel, ...]
    rate: float
    timing: Literal["sample-clock", "polled", "counted"]
    delay: float = 0.0
    trigger: str | None = None
    """The line whose edge starts a counted stream in a run."""
    lead: float = 0.0
    """Seconds from that edge until sample 0 is ready."""
    warm_up: float = 0.0
    """For how many seconds after `Device.start` it may be silent."""
    attributes: Mapping[str, Attribute | list[float]] = field(default_factory=dict, hash=False)
    """For the run file, such as the `frame` and a profiler's `cell_distances` in m."""


@dataclass(frozen=True)
class Block:
    """A numbered run of one stream's raw samples, a row a sample and a column a channel."""

    stream: str
    first: int
    """The number of the first row, counted from `Device.start`. A jump means lost samples."""
    data: Floats
    """The recorder copies it, unless it is large, read-only and no view of another array."""
    stamp: float
    """The clock's time when the last row was in hand, less its known time on a line."""
    times: Floats | None = None
    """For a polled stream, the clock's time of each row."""
    error: float = 0.0
    """For a polled stream, the most by which any of `times` can be wrong. For a counted one, above
    0 where the count was lost, so that `first` is only an estimate."""


@dataclass(frozen=True)
class Mark:
    """An event for the run file, such as a trigger edge."""

    name: str
    detail: str
    time: float
    on_sample_clock: bool = False
    """`time` is already on the run's time base. Otherwise it is the clock's."""
    line: str = ""
    """The trigger line, if this is its edge at the start of logging."""
    error: float = 0.0
    """The most by which the time of such an edge can be wrong."""


class Settings(BaseModel):
    """A table of a rig file."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class DeviceSettings(Settings):
    """The `[devices.NAME]` table of a rig. Each driver extends it."""

    driver: str
    shares_names: ClassVar[bool] = False
    """Every such device has the same channels, so the rig calls them DEVICE/CHANNEL."""

    def channel_names(self) -> Sequence[str]:
        raise NotImplementedError

    def output_names(self) -> Sequence[str]:
        return ()

    def awaits_trigger(self) -> bool:
        """Whether logging starts only on an outside edge."""
        return False

    def trigger_names(self) -> Sequence[str]:
        """The lines on which it sends an edge when logging starts."""
        return ()

    def started_by(self) -> str | None:
        """Another device's trigger line, until whose edge it is silent in a run."""
        return None

    def address(self) -> str:
        """What two programs must not open at once."""
        raise NotImplementedError

    def bytes_per_second(self) -> float:
        """About how much raw data the device gives."""
        raise NotImplementedError

    def create(self, name: str, clock: Clock) -> Device:
        """The device, not yet connected. Heavy libraries are imported no earlier than this."""
        raise NotImplementedError


class DriveSettings(DeviceSettings):
    """The table of a device that is a `Drive`."""

    ramp: PositiveFloat = Field(60.0, description="The rotor's acceleration and braking, rpm/s")
    suffix: str = Field(
        "", pattern=r"^\w{0,12}$", description="Added to its channels' names, for a second drive"
    )

    def motor_rpm(self, rotor_rpm: float) -> float:
        return rotor_rpm


class Device(Protocol):
    """Every failure is a `DeviceError`. No call waits without a bound.

    `connect`, `start`, `read`, `stop` and `close` are called from one thread at a time.
    """

    name: str

    def connect(self) -> None:
        """Open the device and read its settings back. Starts no motion. Works after `close`."""

    def streams(self) -> Sequence[Stream]: ...

    def describe(self) -> dict[str, JsonValue]:
        """Identity and read-back settings, for the run file."""

    def start(self, logging: bool) -> None:
        """Begin acquiring, numbering samples from 0. Triggers take part only when `logging`."""

    def read(self) -> Sequence[Block | Mark]:
        """Wait on the clock for about 50 ms, never over 0.5 s, and return what came."""

    def stop(self) -> Sequence[Block | Mark]:
        """End acquiring and return what had not been read."""

    def close(self) -> None:
        """Let go of the device. Never raises, and leaves a drive that holds its rotor holding."""


@dataclass(frozen=True)
class DriveState:
    """A drive as last polled."""

    enabled: bool
    """The motor has power, in a quick stop too."""
    rpm: float
    fault: str = ""
    """The drive's error in words, with its mend."""
    quick_stopped: bool = False
    limited: bool = False
    """A current or speed limit is active."""


@runtime_checkable
class Drive(Protocol):
    """Turns a rotor. Speeds are the rotor's. Any of the clock's threads may call, and none waits
    for a ramp to end."""

    def state(self) -> DriveState:
        """The last polled state, without touching the wire."""

    def spin(self, rpm: float) -> None:
        """Power the motor if need be and ramp to `rpm`. At 0 it holds the rotor."""

    def halt(self) -> None:
        """Ramp to rest and hold. Never powers a motor that is off."""

    def release(self) -> None:
        """Take the power off. The rotor is then free."""

    def reset_fault(self) -> None: ...


@runtime_checkable
class Outputs(Protocol):
    """Named analogue and digital outputs. Any of the clock's threads may call."""

    def write(self, output: str, value: float) -> None:
        """Volts, or 0 and 1 for a line. Every output is safe at 0, and `connect` sets it so."""


@runtime_checkable
class Trigger(Protocol):
    """Trigger lines. Any of the clock's threads may call."""

    def fire(self) -> Sequence[Mark]:
        """Send each line's pulse now, and return the edges."""


@runtime_checkable
class KeepAlive(Protocol):
    """Hardware that makes the rig safe when the beats stop."""

    def beat(self) -> None:
        """Called between reads while the engine is sound. The driver thins the beats itself."""


@runtime_checkable
class DeadMan(KeepAlive, Protocol):
    """A line that lets a drive turn only while beats arrive."""

    @property
    def line_up(self) -> bool | None:
        """The line as the device last reported it; None where none is wired."""

    def drop(self) -> None:
        """Drop the line now. The next beat raises it again."""
