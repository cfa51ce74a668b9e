"""Holds a Nortek instrument's configuration to the rig's table."""

from __future__ import annotations

import math

from drivers.base import DeviceError, Stream
from drivers.nortek.configuration import Configuration, Model, channels
from drivers.nortek.settings import AquadoppSettings, NortekSettings

_SERIALS = {"Vectrino": "VNO", "Vector": "VEC", "Aquadopp": "AQD"}
# Seconds for which it may be silent when it has been started anew, while it checks its probe.
_WARM_UP = 3.0


def _wrong_model(name: str, settings: NortekSettings, found: str) -> DeviceError:
    return DeviceError(
        name,
        f"the instrument on {settings.port} is {found}, and no {settings.model}",
        f"Correct port or driver under [devices.{name}]",
    )


def check_identity(name: str, settings: NortekSettings, found: Configuration) -> None:
    """Before anything is written to it."""
    if not found.serial.startswith(_SERIALS[settings.model]):
        raise _wrong_model(name, settings, repr(found.serial))


def check_samples(
    name: str, settings: NortekSettings, found: Configuration, model: Model, cells: int
) -> None:
    family = "aquadopp" if model.endswith("profiler") else model
    if family != settings.kind:
        raise _wrong_model(name, settings, f"sending the samples of a Nortek {family.title()}")
    rate = found.rate(model) or settings.rate
    # A Vectrino's period is a whole number of ticks.
    if not math.isclose(rate, settings.rate, rel_tol=0.005):
        key, has = "rate", f"{rate:g} samples a second"
    elif isinstance(settings, AquadoppSettings) and cells != settings.cells:
        key, has = "cells", f"{cells} cells" if cells > 1 else "one cell"
    elif found.frame not in ("", settings.frame):
        key, has = "frame", f"the frame {found.frame}"
    else:
        return
    raise DeviceError(
        name,
        f"the {settings.model} is set up for {has}, and the rig says {getattr(settings, key)}",
        f"Correct devices.{name}.{key}, or set it up again with Nortek's program",
    )


def stream_of(
    name: str, settings: NortekSettings, found: Configuration, model: Model, cells: int
) -> Stream:
    rate = found.rate(model) or settings.rate
    # A sample is the mean over its period, or over an Aquadopp's shorter averaging interval.
    span = 1 / rate
    if model in ("aquadopp", "profiler"):
        span = min(span, found.averaging or span)
    attributes = {"frame": settings.frame, **found.attributes(model)}
    if isinstance(settings, AquadoppSettings) and (distances := settings.cell_distances()):
        attributes["cell_distances"] = distances
    return Stream(
        name,
        channels(model, cells),
        rate,
        "counted",
        delay=span / 2,
        trigger=settings.start_on,
        lead=settings.sync_delay + span,
        warm_up=_WARM_UP if settings.start_on else 0.0,
        attributes=attributes,
    )
