"""Checks that what a rig's tables name is given by one of its devices, in the unit expected."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

from daq_app.config import units
from daq_app.config.spelling import suggest
from daq_app.config.text import shown
from drivers.base import DriveSettings

if TYPE_CHECKING:
    from daq_app.config.rig import Rig


class _Reference(NamedTuple):
    key: str
    kind: str
    name: str | None
    unit: str = ""
    """Of a channel: the unit that the engine and the results take it to be in."""


def check_references(rig: Rig) -> None:
    """Raises ValueError, which begins with the key."""
    channels, devices = rig.device_channels(), rig.devices.values()
    known = {
        "channel": channels,
        "output": [name for device in devices for name in device.output_names()],
        "drive": [name for name, d in rig.devices.items() if isinstance(d, DriveSettings)],
        "trigger": [name for device in devices for name in device.trigger_names()],
    }
    for kind in ("channel", "output"):
        if twice := sorted({name for name in known[kind] if known[kind].count(name) > 1}):
            raise ValueError(f"devices: two give the {kind} {twice[0]!r}; rename one")
    for key, kind, name, unit in _references(rig, channels):
        if name is None:
            continue
        if name not in known[kind]:
            raise ValueError(
                f"{key}: no device gives the {kind} {name!r} (delete this if the device is gone)"
                + suggest(name, known[kind])
            )
        if unit and (stated := rig.channel(name).units) and not _is_same(stated, unit):
            raise ValueError(
                f"channels.{name}.units: {key} needs {unit}, not {shown(stated)}; "
                f'write "{unit}", and give the gain, offset and limits in it'
            )
    if rig.leak is None and "humidity" in channels:
        raise ValueError("leak: the rig reads humidity but has no alarm; add a [leak] table")


def _is_same(stated: str, unit: str) -> bool:
    with suppress(ValueError):
        return units.factor(stated, unit) == 1
    return False


def _references(rig: Rig, channels: list[str]) -> Iterator[_Reference]:
    for name in rig.channels:
        yield _Reference(f"channels.{name}", "channel", name)
    for name, rotor in rig.rotors.items():
        yield _Reference(f"rotors.{name}.drive", "drive", rotor.drive)
        measured = {"thrust": "N", "torque": "N m", "inflow": "m/s", "electrical_power": "W"}
        measured |= {"speed": "rpm"} if rotor.speed in channels else {}
        if rotor.angle in channels or rotor.speed not in channels:
            measured["angle"] = "deg"
        for key, unit in measured.items():
            yield _Reference(f"rotors.{name}.{key}", "channel", getattr(rotor, key), unit)
    if rig.carriage and rig.carriage.mode == "auto":
        yield _Reference("carriage.position", "channel", rig.carriage.position, "m")
        for key in ("start", "speed"):
            yield _Reference(f"carriage.{key}", "output", getattr(rig.carriage, key))
    if rig.wavemaker:
        yield _Reference("wavemaker.gauge", "channel", rig.wavemaker.gauge, "m")
        for key in ("start", "height", "period") if rig.wavemaker.mode == "auto" else ():
            yield _Reference(f"wavemaker.{key}", "output", getattr(rig.wavemaker, key))
    for name, device in rig.devices.items():
        yield _Reference(f"devices.{name}", "trigger", device.started_by())
    for name, matrix in rig.matrices.items():
        for each in matrix.inputs:
            yield _Reference(f"matrices.{name}.inputs", "channel", each)
    yield _Reference("water.thermometer", "channel", rig.water.thermometer, "°C")
    if rig.traverse:
        yield _Reference("traverse.next", "output", rig.traverse.next)
    if rig.leak:
        yield _Reference("leak.channel", "channel", rig.leak.channel)
    if rig.supply and rig.supply.dump_resistor:
        yield _Reference("supply.dump_resistor.line", "output", rig.supply.dump_resistor.line)
