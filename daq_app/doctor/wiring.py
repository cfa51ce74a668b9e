"""The keys of a rig file that say how it is wired, and a way to change them in place."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import tomlkit

from daq_app.config import numerals
from daq_app.config.load import MAX_MEGABYTES, load_rig
from daq_app.config.rig import Rig
from daq_app.config.text import decode, read_bytes, shown
from daq_app.doctor.ports import port_key
from daq_app.errors import InputError
from drivers.base import DeviceSettings
from drivers.cdaq.settings import CdaqSettings

# What the doctor's mends ask for, besides ports and channels.
_SETTINGS = ("host", "baud", "node", "gear", "reverse", "rate")
_PLACES = {"bridge": "ai", "voltage": "ai", "encoder": "counter", "analog": "ao", "digital": "line"}


class Slot(NamedTuple):
    keys: tuple[str, ...]
    value: str | float | bool
    kind: str = ""
    """Which of the things that are present it takes, if any."""

    @property
    def name(self) -> str:
        return ".".join(self.keys)

    @property
    def text(self) -> str:
        value = self.value
        return value if isinstance(value, str) else str(value).lower().removesuffix(".0")

    def read(self, text: str) -> str | float | bool:
        """Typed text as a value of this slot's type."""
        text = text.strip()
        if isinstance(self.value, str):
            return text
        with suppress(KeyError, ValueError):
            if isinstance(self.value, bool):
                return {"true": True, "false": False}[text.lower()]
            number = numerals.parse(text, lambda mark: mark == ".")
            if isinstance(self.value, float) or number.is_integer():
                return type(self.value)(number)
        raise InputError(f"{self.name}: write it like {self.text}, not {shown(text)}.")


def slots_of(rig: Rig) -> list[Slot]:
    slots = [
        slot._replace(keys=("devices", name, *slot.keys))
        for name, device in rig.devices.items()
        for slot in _device_slots(device)
    ]
    return slots + [
        Slot(("channels", n, "serial"), each.serial) for n, each in rig.channels.items()
    ]


def _device_slots(device: DeviceSettings) -> Iterator[Slot]:
    if key := port_key(device):
        yield Slot((key,), getattr(device, key), key)
    elif resource := getattr(device, "resource", None):
        yield Slot(("resource",), resource)
    if isinstance(device, CdaqSettings):
        yield Slot(("chassis",), device.chassis, "chassis")
        for dotted, place in device.wiring():
            keys = tuple(dotted.split("."))
            if keys[0] in ("inputs", "outputs") and len(keys) == 2:
                kind = getattr(device, keys[0])[keys[1]].kind
                yield Slot((*keys, "channel"), place, _PLACES[kind])
            else:
                yield Slot(keys, place, "counter" if keys[-1] == "counter" else "terminal")
    for key in _SETTINGS:
        if isinstance(value := getattr(device, key, None), str | int | float):
            yield Slot((key,), value)


def save_wiring(path: Path, typed: Mapping[Slot, str]) -> Rig:
    """Change only the values that differ, and keep the file's comments and order.

    A rig that would no longer load is refused. The file as it was stays beside it, as `.bak`.
    """
    rig, path = load_rig(path), path.resolve()
    changes = {s.keys: value for s, text in typed.items() if (value := s.read(text)) != s.value}
    if not changes:
        return rig
    data = read_bytes(path, MAX_MEGABYTES)
    document = tomlkit.parse(decode(data, str(path)))
    for keys, value in changes.items():
        table: Any = document
        for key in keys[:-1]:
            if key not in table:
                raise InputError(f"{path} has been changed, and has no {key}. Open it again.")
            table = table[key]
        table[keys[-1]] = value
    # Beside the rig, which may name files by their place from there.
    draft = path.with_name(f".{path.stem}-{os.getpid()}.toml")
    try:
        draft.write_text(document.as_string(), "utf-8", newline="\r\n" if b"\r" in data else "\n")
        rig = load_rig(draft)
        _refuse_shared_ports(rig)
        shutil.copyfile(path, path.with_name(f"{path.name}.bak"))
        draft.replace(path)
    except InputError as error:
        raise InputError(f"Not saved. {str(error).removeprefix(f'{draft}: ')}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be saved ({error.strerror}).") from None
    finally:
        with suppress(OSError):
            draft.unlink()
    return rig


def _refuse_shared_ports(rig: Rig) -> None:
    users: dict[str, str] = {}
    for name, device in rig.devices.items():
        if not device.address().strip("/"):
            raise InputError(f"{name} has no address. Choose one.")
        if (first := users.setdefault(device.address().lower(), name)) != name:
            raise InputError(f"{first} and {name} both use {device.address()}. Give each its own.")
