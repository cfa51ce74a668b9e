"""The rig's table for an NI cDAQ chassis."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from drivers.base import Clock, Device, DeviceSettings, Name, Settings

LONGEST_PULSE = 40_000.0  # s; about what 32 bits count on the slowest timebase, 100 kHz


def device_of(place: str) -> str:
    """The module or chassis in a channel's or terminal's name. NI-DAQmx ignores case."""
    return place.lstrip("/").split("/")[0].lower()


def _one(what: str, pattern: str, example: str) -> AfterValidator:
    """NI-DAQmx also takes ranges and lists, whose extra columns would shift the others."""

    def check(place: str) -> str:
        if not re.fullmatch(rf"/?[^/,:]+/(?:{pattern})", place, re.IGNORECASE):
            raise ValueError(f"{place!r} is not one {what}. Write it like {example}")
        return place

    return AfterValidator(check)


_AnalogIn = Annotated[str, _one("analogue input", r"ai\d+", "cDAQ1Mod1/ai0")]
_Counter = Annotated[str, _one("counter", r"_?ctr\d+", "cDAQ1Mod3/ctr0")]
_Terminal = Annotated[str, _one("terminal", r"[\w/]+", "/cDAQ1Mod3/PFI4")]
_AnyOut = Annotated[
    str, _one("output", r"ao\d+|(port\d+/)?line\d+", "cDAQ1Mod4/ao0 or cDAQ1Mod5/port0/line0")
]


class BridgeInput(Settings):
    """A strain-gauge bridge, read in mV/V."""

    kind: Literal["bridge"]
    channel: _AnalogIn = Field(description="Such as cDAQ1Mod1/ai0")
    bridge: Literal["full", "half", "quarter"] = "full"
    excitation: PositiveFloat = Field(2.5, description="V")
    resistance: PositiveFloat = Field(350.0, description="Ω")
    range: PositiveFloat = Field(25.0, description="± mV/V")


class VoltageInput(Settings):
    """A voltage, read in V."""

    kind: Literal["voltage"]
    channel: _AnalogIn = Field(description="Such as cDAQ1Mod2/ai0")
    range: PositiveFloat = Field(10.0, description="± V")
    wiring: Literal["default", "differential", "rse", "nrse"] = Field(
        "default", description="For a module with a choice, such as the NI 9205"
    )


class EncoderInput(Settings):
    """A quadrature encoder on the AI sample clock, read in counts, four to a pulse."""

    kind: Literal["encoder"]
    channel: _Counter = Field(description="A counter, such as cDAQ1Mod3/ctr0")
    a: _Terminal | None = Field(
        None, description="Terminal of phase A, if not the counter's default"
    )
    b: _Terminal | None = Field(
        None, description="Terminal of phase B, if not the counter's default"
    )


class Output(Settings):
    """An analogue output or a digital line. It must be wired to be safe at 0."""

    kind: Literal["analog", "digital"]
    channel: _AnyOut = Field(description="Such as cDAQ1Mod4/ao0 or cDAQ1Mod5/port0/line0")

    @model_validator(mode="after")
    def _kind_fits(self) -> Self:
        if self.channel.lower().rsplit("/", 1)[1].startswith("ao") != (self.kind == "analog"):
            raise ValueError(f"{self.channel} is not {self.kind}. Change the kind or the channel")
        return self


class TriggerOut(Settings):
    """A hardware-timed edge at the start of logging."""

    counter: _Counter = Field(description="A counter of its own, such as cDAQ1Mod3/ctr2")
    terminal: _Terminal = Field(description="Such as /cDAQ1Mod3/PFI4")
    edge: Literal["rising", "falling"] = "rising"
    width: PositiveFloat | Literal["hold"] = Field(
        0.01, description='Pulse width in s, or "hold" for one edge, held until logging ends'
    )

    @model_validator(mode="after")
    def _width_fits(self) -> Self:
        if self.width != "hold" and not 1e-6 <= self.width <= LONGEST_PULSE:
            raise ValueError(f'width must be from 0.000001 to {LONGEST_PULSE:g} s, or "hold"')
        return self


class TriggerIn(Settings):
    """An outside TTL edge that starts logging."""

    terminal: _Terminal = Field(description="Such as /cDAQ1/PFI0")
    edge: Literal["rising", "falling"] = "rising"
    timeout: PositiveFloat = Field(600.0, description="The longest wait for the edge, s")


Input = Annotated[BridgeInput | VoltageInput | EncoderInput, Field(discriminator="kind")]


class CdaqSettings(DeviceSettings):
    """An NI cDAQ chassis. Its sample clock is the run's time base."""

    chassis: str = Field(description="The chassis's name in NI MAX")
    server: str | None = Field(
        None, description="host:port of an NI gRPC device server; without it, the local NI-DAQmx"
    )
    rate: float = Field(2000.0, gt=0, le=1e6, description="Samples a second to ask for")
    inputs: dict[Name, Input] = Field(description="Each gives the channel of its name")
    outputs: dict[Name, Output] = {}
    triggers: dict[Name, TriggerOut] = {}
    start_on: TriggerIn | None = None
    watchdog: float = Field(
        2.0,
        ge=0.5,
        le=107,
        description="Seconds without a beat until outputs go to 0, where the chassis can",
    )
    filter_delay: dict[Annotated[str, Field(pattern=r"^\d{4}$")], NonNegativeFloat] = Field(
        {}, description="A module's input delay in samples, by model number, such as 9234"
    )

    @model_validator(mode="after")
    def _can_be_wired(self) -> Self:
        if not self.analog_inputs():
            raise ValueError("inputs needs a bridge or a voltage, which gives the sample clock")
        users: dict[str, str] = {}
        for key, place in self.wiring():
            # Counters are the chassis's, through whichever module they are named.
            counter = re.search(r"/_?(ctr\d+)$", place.lower())
            plain = place.lower().lstrip("/").replace("/port0/", "/")
            resource = counter[1] if counter else plain
            first = users.setdefault(resource, key)
            # Inputs may listen to one terminal together.
            listening = all(re.fullmatch(r"inputs\..*\.[ab]|start_on.*", k) for k in (first, key))
            if first != key and not listening:
                shown = counter[1] if counter else place
                raise ValueError(f"{first} and {key} both use {shown}. Give each its own")
        return self

    def analog_inputs(self) -> dict[str, BridgeInput | VoltageInput]:
        return {k: each for k, each in self.inputs.items() if not isinstance(each, EncoderInput)}

    def encoders(self) -> dict[str, EncoderInput]:
        return {k: each for k, each in self.inputs.items() if isinstance(each, EncoderInput)}

    def wiring(self) -> list[tuple[str, str]]:
        """Each key that names a channel, counter or terminal, with that name."""
        places = [(f"inputs.{name}", each.channel) for name, each in self.inputs.items()]
        places += [(f"outputs.{name}", each.channel) for name, each in self.outputs.items()]
        for name, encoder in self.encoders().items():
            phases = (("a", encoder.a), ("b", encoder.b))
            places += [(f"inputs.{name}.{phase}", place) for phase, place in phases if place]
        for name, line in self.triggers.items():
            places.append((f"triggers.{name}.counter", line.counter))
            places.append((f"triggers.{name}.terminal", line.terminal))
        if self.start_on:
            places.append(("start_on.terminal", self.start_on.terminal))
        return places

    def channel_names(self) -> Sequence[str]:
        return list(self.inputs)

    def output_names(self) -> Sequence[str]:
        return list(self.outputs)

    def trigger_names(self) -> Sequence[str]:
        return list(self.triggers)

    def awaits_trigger(self) -> bool:
        return self.start_on is not None

    def address(self) -> str:
        return f"{self.server or ''}/{self.chassis}"

    def bytes_per_second(self) -> float:
        return 8 * self.rate * len(self.inputs)

    def create(self, name: str, clock: Clock) -> Device:
        from drivers.cdaq.device import Cdaq

        return Cdaq(name, self, clock)
