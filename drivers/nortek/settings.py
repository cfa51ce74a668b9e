"""The rig's tables for Nortek's velocimeters and profilers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from drivers.base import Clock, Device, DeviceSettings, Name
from drivers.nortek.configuration import Model, channels, packet_size

Baud = Literal[9600, 19200, 38400, 57600, 115200]


class NortekSettings(DeviceSettings):
    """What the Nortek instruments share. Their range and sampling volume are set beforehand."""

    shares_names: ClassVar[bool] = True
    model: ClassVar[str]
    kind: ClassVar[Model]
    """The codec's model whose channels every such instrument has."""

    port: str = Field(description="Such as COM5, or a pyserial URL")
    baud: Baud = 9600
    rate: float = Field(gt=0, description="Samples a second")
    listen_only: bool = Field(
        False, description="Send it nothing: Nortek's program has set it up and started it"
    )
    frame: Literal["XYZ", "ENU", "beam"] = Field(
        "XYZ", description="The velocities' axes; with `listen_only`, those that it was set to"
    )
    start_on: Name | None = Field(
        None, description="The cDAQ trigger that is wired to its sync input and starts each run"
    )
    sync_delay: float = Field(
        0.0, ge=0, le=2, description="s from that edge to the start of its first sample"
    )

    @model_validator(mode="after")
    def _can_work(self) -> Self:
        if self.listen_only and self.start_on:
            raise ValueError("a listen_only instrument cannot be armed for start_on. Drop one")
        if 10 * self.bytes_on_line() > self.baud:
            raise ValueError(
                f"{self.baud} baud cannot carry {self.rate:g} samples a second. "
                "Raise baud, here and in the instrument, or lower rate"
            )
        return self

    def bytes_on_line(self) -> float:
        return packet_size(self.kind) * self.rate

    def channel_names(self) -> Sequence[str]:
        return [channel.name for channel in channels(self.kind)]

    def started_by(self) -> str | None:
        return self.start_on

    def address(self) -> str:
        return self.port

    def bytes_per_second(self) -> float:
        return 8 * self.rate * len(self.channel_names())

    def create(self, name: str, clock: Clock) -> Device:
        from drivers.nortek.device import Nortek

        return Nortek(name, self, clock)


class VectrinoSettings(NortekSettings):
    """A Nortek Vectrino."""

    model: ClassVar[str] = "Vectrino"
    kind: ClassVar[Model] = "vectrino"

    baud: Baud = 57600
    rate: float = Field(200.0, ge=1, le=200, description="Samples a second")


class VectorSettings(NortekSettings):
    """A Nortek Vector, sampling continuously."""

    model: ClassVar[str] = "Vector"
    kind: ClassVar[Model] = "vector"

    rate: float = Field(16.0, ge=1, le=64, description="Samples a second: 1, 2, 4, 8, 16, 32 or 64")

    @model_validator(mode="after")
    def _has_that_rate(self) -> Self:
        if self.rate not in (1, 2, 4, 8, 16, 32, 64):
            raise ValueError("rate must be 1, 2, 4, 8, 16, 32 or 64")
        return self


class AquadoppSettings(NortekSettings):
    """A Nortek Aquadopp: current meter, profiler or HR profiler. Its cells are set beforehand."""

    model: ClassVar[str] = "Aquadopp"
    kind: ClassVar[Model] = "aquadopp"

    rate: float = Field(1.0, ge=0.05, le=8, description="Profiles a second, as it was set up")
    cells: int = Field(1, ge=1, le=128, description="As it was set up; 1 for a current meter")
    cell_size: PositiveFloat | None = Field(None, description="m")
    blanking: NonNegativeFloat | None = Field(
        None, description="m; cell n is n `cell_size`s beyond. Else its configuration says"
    )

    def bytes_on_line(self) -> float:
        return packet_size("profiler", self.cells) * self.rate

    @model_validator(mode="after")
    def _cells_are_placed(self) -> Self:
        if self.blanking is not None and self.cell_size is None:
            raise ValueError("blanking needs cell_size too")
        return self

    def cell_distances(self) -> list[float]:
        """As the rig gives them, if it does."""
        if self.cell_size is None or self.blanking is None:
            return []
        return [round(self.blanking + self.cell_size * (n + 1), 4) for n in range(self.cells)]

    def bytes_per_second(self) -> float:
        return super().bytes_per_second() * self.cells
