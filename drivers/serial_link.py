"""A serial port that the clock's threads take turns on."""

from __future__ import annotations

from drivers.clock import Clock, Turnstile
from drivers.serial_port import SerialPort


class SerialLink:
    """Any of the clock's threads may call. A subclass holds `_turnstile` while it uses `_port`."""

    def __init__(self, name: str, url: str, baud: int, clock: Clock, timeout: float) -> None:
        self.name = name
        self._clock = clock
        self._port = SerialPort(name, url, baud, clock, timeout)
        self._turnstile = Turnstile(clock)
        self._begin()

    def _begin(self) -> None:
        """Set up what lasts from one opening to the next."""
        raise NotImplementedError

    def open(self) -> None:
        with self._turnstile:
            self._port.open()
            self._begin()

    def close(self) -> None:
        with self._turnstile:
            self._port.close()
