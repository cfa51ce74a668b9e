"""A Nortek Vectrino, Vector or Aquadopp as a device."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress

from pydantic import JsonValue

from drivers.base import Block, Clock, DeviceError, Mark, Stream
from drivers.nortek import setup
from drivers.nortek.configuration import Configuration, Model, packet_size
from drivers.nortek.count import Count
from drivers.nortek.decoder import Decoder, Samples
from drivers.nortek.dialogue import Dialogue
from drivers.nortek.settings import NortekSettings
from drivers.polling import READ_PERIOD, uneven_waits
from drivers.serial_port import SerialPort, line_time

# Seconds, each beyond two of its periods. The silent-sensor interlock waits far less than `_HUNG`.
_FIRST_SAMPLE, _HUNG = 5.0, 15.0
# The longest wait for the header that it sends when it has measured its noise and is ready.
_ARMING = 2.0
_RATE_CHECK = 20.0


class Nortek:
    """It samples from `connect` to `close`, and is stopped only to be armed for a trigger."""

    def __init__(self, name: str, settings: NortekSettings, clock: Clock) -> None:
        self.name = name
        self._settings = settings
        self._clock = clock
        self._port = SerialPort(name, settings.port, settings.baud, clock, READ_PERIOD)
        self._dialogue = Dialogue(name, settings, self._port, clock)
        self._waits = uneven_waits()
        self._configuration = Configuration()
        self._stream: Stream | None = None
        self._commanded = self._synced = False
        self._listen(None)

    def _listen(self, model: Model | None) -> None:
        self._decoder = Decoder(self._configuration, model, rate=self._settings.rate)
        self._count: Count | None = None
        self._heard: list[tuple[Samples, float]] = []
        self._last_sample = self._clock.now()
        self._first: tuple[float, int] | None = None
        self._rate_checked = not self._settings.listen_only
        self._bytes = 0

    def connect(self) -> None:
        settings = self._settings
        self._stream, self._configuration = None, Configuration()
        self._commanded = False
        self._port.open()
        try:
            if settings.listen_only:
                self._listen(None)
            else:
                self._dialogue.interrupt()
                self._configuration = self._dialogue.read_configuration()
                setup.check_identity(self.name, settings, self._configuration)
                self._commanded = True
                self._measure(None, synced=False)
            # Only a sample tells which kind of Aquadopp it is.
            wait = _FIRST_SAMPLE + 2 / settings.rate
            self._wait(lambda: self._decoder.samples > 0, wait)
            decoder = self._decoder
            if decoder.model is None or not decoder.samples:
                raise self._no_samples(wait)
            found = (decoder.configuration, decoder.model, decoder.cells or 1)
            setup.check_samples(self.name, settings, *found)
            self._stream = setup.stream_of(self.name, settings, *found)
        except BaseException:
            self.close()
            raise

    def _measure(self, model: Model | None, synced: bool) -> None:
        """From command mode."""
        have, settings = self._configuration, self._settings
        wanted = have.user_for(settings.kind, settings.rate, settings.frame, synced)
        if wanted != have.user:
            have = Configuration(have.hardware, have.head, self._dialogue.write_user(wanted))
            self._configuration = have
            if have.start_on_sync != synced:
                raise DeviceError(
                    self.name,
                    f"the {settings.model} did not keep its setting of start on sync",
                    "Set it up with Nortek's program, and use listen_only",
                )
        self._listen(model)
        self._synced = synced
        self._take(self._dialogue.start())

    def _wait(self, ready: Callable[[], bool], seconds: float) -> None:
        deadline = self._clock.now() + seconds
        while not ready() and self._clock.now() < deadline:
            self._clock.sleep_until(self._clock.now() + next(self._waits))
            self._take(self._port.take())

    def _no_samples(self, seconds: float) -> DeviceError:
        settings = self._settings
        heard = "no sound sample" if self._bytes > 4 else "no sample"
        start = "Start it with Nortek's program, close that program, and check"
        return DeviceError(
            self.name,
            f"{heard} came from the {settings.model} on {settings.port} at {settings.baud} baud "
            f"in {seconds:.0f} s",
            f"{start if settings.listen_only else 'Check'} its power and cable, and port and baud "
            f"under [devices.{self.name}]",
        )

    def streams(self) -> Sequence[Stream]:
        return (self._connected(),)

    def describe(self) -> dict[str, JsonValue]:
        stream, decoder = self._connected(), self._decoder
        found = decoder.configuration
        warnings: list[JsonValue] = []
        if "samples_per_burst" in stream.attributes and found.burst < found.interval * stream.rate:
            warnings.append("It will be silent between its bursts. Set it up to sample without.")
        if stream.channels[0].width > 1 and "cell_distances" not in stream.attributes:
            warnings.append("Its cells' distances are unknown. Give cell_size and blanking.")
        return {
            "model": self._settings.model,
            "port": self._settings.port,
            "listen_only": self._settings.listen_only,
            "serial": found.serial,
            "firmware": found.firmware,
            "rate": stream.rate,
            "frame": self._settings.frame,
            "temperature": decoder.temperature,
            "configuration": (found.hardware + found.head + found.user).hex(),
            "line": {"samples": decoder.samples, "damaged": decoder.damaged},
            "warnings": warnings,
        }

    def start(self, logging: bool) -> None:
        """Samples that have come and not been read are kept."""
        self._connected()
        synced = logging and self._settings.start_on is not None
        if synced or self._synced:
            self._dialogue.interrupt()
            self._measure(self._decoder.model, synced)
        elif self._count:
            self._count.restart()
        if synced and self._settings.model != "Aquadopp":
            self._wait(lambda: any(len(it.headers.row) for it, _ in self._heard), _ARMING)

    def read(self) -> Sequence[Block | Mark]:
        self._clock.sleep_until(self._clock.now() + next(self._waits))
        items = self.stop()
        patience = _HUNG + 2 / self._connected().rate
        armed = self._synced and not self._decoder.samples
        if not armed and self._clock.now() - self._last_sample > patience:
            raise self._no_samples(patience)
        return items

    def stop(self) -> Sequence[Block | Mark]:
        stream = self._connected()
        self._take(self._port.take())
        if self._decoder.reconfigured:
            raise DeviceError(
                self.name, "its set-up was changed while it was read", "Connect it again"
            )
        heard, self._heard = self._heard, []
        items: list[Block | Mark] = []
        for samples, stamp in heard:
            self._count = self._count or Count(stream)
            if self._first is None and len(samples):
                self._first = stamp, int(samples.number[0])
                self._count.restart(self._lost_at_first(samples))
            items += self._count.blocks(samples, stamp)
            items += self._check_rate(samples, stamp)
        return items

    def close(self) -> None:
        if self._commanded:
            self._commanded = False
            with suppress(DeviceError):
                self._dialogue.send_break()
        self._port.close()

    def _take(self, data: bytes) -> None:
        if not data:
            return
        now = self._clock.now()
        self._bytes += len(data)
        samples = self._decoder.feed(data)
        if len(samples):
            self._last_sample = now
        if len(samples) or len(samples.headers.row):
            size = packet_size(self._decoder.model, self._decoder.cells)
            self._heard.append((samples, now - line_time(size, self._settings.baud)))

    def _lost_at_first(self, samples: Samples) -> int:
        """Started on sync, the counter begins at 0. It is believed if damage bears it out."""
        counter = 0 if samples.counter is None else int(samples.counter[0])
        return counter if self._synced and counter <= self._decoder.damaged else 0

    def _check_rate(self, samples: Samples, stamp: float) -> list[Mark]:
        """One that is only listened to may never say what its rate is."""
        if self._rate_checked or not self._first or not len(samples):
            return []
        stamped, number = self._first
        stated = self._connected().rate
        if stamp - stamped < _RATE_CHECK * max(1.0, 1 / stated):
            return []
        self._rate_checked = True
        rate = (int(samples.number[-1]) - number) / (stamp - stamped)
        if self._decoder.configuration.user or abs(rate / stated - 1) < 0.1:
            return []
        detail = (
            f"{self.name} sends {rate:.3g} samples a second, not {stated:g}, so its times are "
            f"wrong. Correct devices.{self.name}.rate"
        )
        return [Mark("warning", detail, stamp)]

    def _connected(self) -> Stream:
        if self._stream is None:
            raise DeviceError(self.name, "the instrument is not connected", "Connect it first")
        return self._stream
