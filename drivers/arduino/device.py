"""The Arduino as a device and a dead-man line."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path

from pydantic import JsonValue

from drivers.arduino.lines import Banner, Failure, Line, Reading, Sketch, Splitter, parse
from drivers.arduino.settings import ArduinoSettings
from drivers.base import Block, Channel, Clock, DeviceError, Mark, Stream
from drivers.polling import READ_PERIOD, Rows
from drivers.serial_link import SerialLink

_PERIOD = 2.0
_BEAT_PERIOD = 0.2
# The board resets on opening: up to 2 s of bootloader, then time for one reading to fail.
_FIRST_READING = 7.0
# Longer than the silent-sensor interlock waits. Connecting again resets the board.
_HUNG = 15.0
SKETCH = Path(__file__).parent / "towdaq_guard" / "towdaq_guard.ino"
_UPLOAD = f"Upload {SKETCH} to the board"


class Arduino(SerialLink):
    """Reads the DHT11, and keeps the dead-man line up while `beat` is called."""

    def __init__(self, name: str, settings: ArduinoSettings, clock: Clock) -> None:
        super().__init__(name, settings.port, settings.baud, clock, READ_PERIOD)
        self._settings = settings
        self._rows = Rows(name)

    def _begin(self) -> None:
        self._splitter = Splitter()
        self._sketch: Sketch | None = None
        self._version: int | None = None
        self._line_up = False
        self._last_beat = -math.inf
        self._last_look = self._last_heard = self._clock.now()
        self._any_bytes = False
        self._failure = ""
        self._readings: list[tuple[float, float, Sequence[float]]] = []
        self._marks: list[Mark] = []
        self._counts = dict.fromkeys(("readings", "failed", "garbled"), 0)

    def connect(self) -> None:
        self.open()
        try:
            deadline = self._clock.now() + _FIRST_READING
            while not self._readings:
                if self._last_look >= deadline:
                    raise self._no_reading()
                self._clock.sleep_until(self._clock.now() + READ_PERIOD)
                self._look()
                if self._settings.dead_man and self._sketch == "DHTtester":
                    raise DeviceError(
                        self.name,
                        f"the Arduino on {self._settings.port} runs the DHTtester example, "
                        "which has no dead-man line",
                        f"{_UPLOAD}, or set devices.{self.name}.dead_man = false",
                    )
            self._marks.clear()
        except BaseException:
            self.close()
            raise

    def _no_reading(self) -> DeviceError:
        where = f"{self._settings.port} at {self._settings.baud} baud"
        if self._failure:
            mend = "Check the DHT11's supply, pull-up resistor and data wire to pin 2"
            if self._sketch == "DHTtester":
                mend += ", and that the example's DHTTYPE is DHT11"
            return DeviceError(self.name, f"the Arduino on {where} says: {self._failure}", mend)
        heard = "no sensible line" if self._any_bytes else "nothing"
        return DeviceError(
            self.name,
            f"{heard} came from an Arduino on {where} in {_FIRST_READING:g} s",
            f"Check that port and baud under [devices.{self.name}] are the Arduino's. {_UPLOAD}",
        )

    def streams(self) -> Sequence[Stream]:
        humidity, temperature = self._settings.channel_names()
        channels = (Channel(humidity, "%", "%"), Channel(temperature, "°C", "°C"))
        return (Stream(self.name, channels, 1 / _PERIOD, "polled"),)

    def describe(self) -> dict[str, JsonValue]:
        return {
            "port": self._settings.port,
            "sketch": self._sketch,
            "version": self._version,
            "dead_man": self._settings.dead_man,
            "line": {**self._counts},
        }

    def start(self, logging: bool) -> None:
        """The newest reading that nobody has seen is kept, so that the leak alarm gets it."""
        self._look()
        del self._readings[:-1]
        self._marks.clear()
        self._rows = Rows(self.name)
        self._last_heard = self._clock.now()

    def read(self) -> Sequence[Block | Mark]:
        self._clock.sleep_until(self._clock.now() + READ_PERIOD)
        self._look()
        if self._last_look - self._last_heard > _HUNG:
            raise DeviceError(
                self.name,
                f"the Arduino on {self._settings.port} has said nothing for {_HUNG:g} s",
                "Unplug its USB cable, plug it in and connect again",
            )
        return self._hand_over()

    def stop(self) -> Sequence[Block | Mark]:
        self._look()
        return self._hand_over()

    @property
    def line_up(self) -> bool | None:
        return self._line_up if self._settings.dead_man else None

    def beat(self) -> None:
        if (now := self._clock.now()) >= self._last_beat + _BEAT_PERIOD - 1e-6:
            self._last_beat = now
            self._tell(b"H")

    def drop(self) -> None:
        self._last_beat = -math.inf
        self._tell(b"X")

    def _tell(self, command: bytes) -> None:
        if self._settings.dead_man:
            with self._turnstile:
                self._port.write(command)
            # No reply is awaited, so only this keeps the clock from running ahead of the board.
            self._clock.expire(self._clock.now())

    def _hand_over(self) -> list[Block | Mark]:
        for reading in self._readings:
            self._rows.add(*reading)
        marks, self._marks, self._readings = self._marks, [], []
        return [*self._rows.take(self._clock.now()), *marks]

    def _look(self) -> None:
        """Take in the lines that have come since the last look."""
        with self._turnstile:
            data = self._port.take()
        since, now = self._last_look, self._clock.now()
        self._last_look = now
        self._any_bytes |= bool(data)
        readings = []
        for line in self._splitter.feed(data):
            message = parse(line)
            if message is None:
                self._note("garbled", f"unreadable line {line[:40]!r}")
                continue
            self._sketch, self._last_heard = message.sketch, now
            match message:
                case Reading():
                    readings.append((message.humidity, message.temperature))
                case Line():
                    self._line_up = message.up
                case Failure():
                    self._failure = message.why
                    self._note("failed", message.why)
                case Banner():
                    self._version, self._line_up = message.version, False
                    self._marks.append(Mark("restart", f"{self.name}: the board restarted", now))
        self._counts["readings"] += len(readings)
        for n, values in enumerate(readings):
            time = since + (now - since) * (n + 0.5) / len(readings)
            # A DHT11 answers with the measurement that it made when it was last asked.
            self._readings.append((time, now - since + _PERIOD, values))

    def _note(self, count: str, why: str) -> None:
        self._counts[count] += 1
        self._marks.append(Mark("failed reading", f"{self.name}: {why}", self._last_look))
