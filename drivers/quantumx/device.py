"""An HBM QuantumX as a device. It is only read, and samples on its own clock."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from pydantic import JsonValue

from drivers.base import Block, Channel, Clock, DeviceError, Mark, Stream
from drivers.polling import uneven_waits
from drivers.quantumx.frames import Data, Meta, Splitter
from drivers.quantumx.link import Link
from drivers.quantumx.settings import QuantumXSettings
from drivers.quantumx.signals import Origin, Signal, rows

# Seconds, beyond two periods, for which it may say nothing or a signal may trail the others.
_PATIENCE = 5.0
_LISTING = 1.0
_SHOWN = 8


class QuantumX:
    """Its signals stay subscribed from `connect` to `close`."""

    def __init__(self, name: str, settings: QuantumXSettings, clock: Clock) -> None:
        self.name = name
        self._settings = settings
        self._clock = clock
        self._link = Link(name, settings)
        self._waits = uneven_waits()
        self._patience = _PATIENCE + 2 / settings.rate
        self._begin()

    def _begin(self) -> None:
        origin = Origin()
        self._signals = {signal: Signal(origin) for signal in self._settings.signals.values()}
        self._numbered: dict[int, str] = {}
        self._splitter = Splitter()
        self._init: dict[str, Any] = {}
        self._available: list[str] = []
        self._version = ""
        self._stream: Stream | None = None
        self._marks: list[Mark] = []
        self._zero: int | None = None
        self._stamp = self._last_row = self._clock.now()

    def connect(self) -> None:
        self._begin()
        self._link.open()
        try:
            if not self._wait(lambda: bool(self._init), _PATIENCE):
                raise self._link.failure(f"{self._settings.address()} opened no DAQ stream")
            self._wait(lambda: set(self._signals) <= set(self._available), _LISTING)
            self._check_available()
            with self._understanding():
                self._link.subscribe(self._init, list(self._signals))
            if not self._wait(lambda: not self._silent(), self._patience):
                raise self._stopped()
            self._check_rates()
            signals = list(self._signals.values())
            channels = tuple(
                Channel(name, signal.units, signal.units, noisy=True)
                for name, signal in zip(self._settings.signals, signals, strict=True)
            )
            rate = float(f"{signals[0].rate:.6g}")  # Its period is rounded to 2⁻³² s.
            self._stream = Stream(self.name, channels, rate, "counted", self._settings.delay)
        except BaseException:
            self.close()
            raise

    def _wait(self, ready: Callable[[], bool], seconds: float) -> bool:
        deadline = self._clock.now() + seconds
        self._clock.expire(self._clock.now())
        self._look()
        while not ready() and self._clock.now() < deadline:
            self._clock.sleep_until(self._clock.now() + next(self._waits))
            self._look()
        return ready()

    def _check_available(self) -> None:
        offered = self._available
        if offered and (missing := [it for it in self._signals if it not in offered]):
            more = f" and {len(offered) - _SHOWN} more" if len(offered) > _SHOWN else ""
            raise DeviceError(
                self.name,
                f"it has no signal {missing[0]!r}; it offers {', '.join(offered[:_SHOWN])}{more}",
                f"Correct devices.{self.name}.signals",
            )

    def _check_rates(self) -> None:
        for name, signal in self._signals.items():
            if not math.isclose(signal.rate, self._settings.rate, rel_tol=1e-4):
                raise DeviceError(
                    self.name,
                    f"{name} has {signal.rate:.6g} samples a second, and the rig says "
                    f"{self._settings.rate:g}",
                    f"Set one rate for all in the MX Assistant, and as devices.{self.name}.rate",
                )

    def _silent(self) -> list[str]:
        return [name for name, signal in self._signals.items() if not signal.pieces]

    def _stopped(self) -> DeviceError:
        return self._link.failure(
            f"no values of {', '.join(self._silent())} came in {self._patience:.0f} s"
        )

    def streams(self) -> Sequence[Stream]:
        if self._stream is None:
            raise DeviceError(self.name, "the amplifier is not connected", "Connect it first")
        return (self._stream,)

    def describe(self) -> dict[str, JsonValue]:
        (stream,) = self.streams()
        return {
            "model": "QuantumX",
            "address": self._settings.address(),
            "api_version": self._version,
            "rate": stream.rate,
            "signals": {**self._settings.signals},
            "units": {channel.name: channel.units for channel in stream.channels},
        }

    def start(self, logging: bool) -> None:
        """Values that have come and not been read are kept."""
        self._zero = None
        self._last_row = self._clock.now()

    def read(self) -> Sequence[Block | Mark]:
        self._clock.sleep_until(self._clock.now() + next(self._waits))
        items = self.stop()
        if self._clock.now() - self._last_row > self._patience:
            raise self._stopped()
        return items

    def stop(self) -> Sequence[Block | Mark]:
        (stream,) = self.streams()
        self._look()
        self._check_rates()
        blocks = []
        for first, data, leapt in rows(list(self._signals.values())):
            # A leap is a loss or a step of its clock. The stamps will show which.
            unsure = 1 / stream.rate if leapt and self._zero is not None else 0.0
            self._zero = first if self._zero is None else self._zero
            blocks.append(Block(self.name, first - self._zero, data, self._stamp, error=unsure))
            self._last_row = self._clock.now()
        marks, self._marks = self._marks, []
        return [*blocks, *marks]

    def close(self) -> None:
        self._link.close()

    @contextmanager
    def _understanding(self) -> Iterator[None]:
        try:
            yield
        except (ValueError, KeyError, TypeError, AttributeError, IndexError) as error:
            what = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
            raise DeviceError(
                self.name,
                f"{self._settings.address()} sends what is no DAQ stream of steady values ({what})",
                f"Check host, port and signals under [devices.{self.name}]",
            ) from None

    def _look(self) -> None:
        if not (data := self._link.take()):
            return
        self._stamp = self._clock.now()
        with self._understanding():
            for frame in self._splitter.feed(data):
                name = self._numbered.get(frame.signal)
                if not isinstance(frame, Data):
                    self._hear(frame, name)
                elif name:
                    self._signals[name].add(frame.payload)

    def _hear(self, meta: Meta, name: str | None) -> None:
        number, method, params = meta
        if method == "error":
            detail = f"{self.name}: {params.get('message')} (code {params.get('code')})"
            self._marks.append(Mark("warning", detail, self._stamp))
        elif name and method == "unsubscribe":
            raise self._link.failure(f"it has stopped sending {name}")
        elif name:
            self._signals[name].describe(method, params)
        elif number:
            if method == "subscribe" and params[0] in self._signals:
                self._numbered[number] = params[0]
        elif method == "init":
            self._init = dict(params)
        elif method == "apiVersion":
            self._version = str(params[0])
        elif method == "available":
            self._available += map(str, params)
