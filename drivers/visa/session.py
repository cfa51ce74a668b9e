"""A pyvisa resource as lines of text, whose every failure is a `DeviceError`."""

from __future__ import annotations

import sys
import time
from contextlib import ExitStack, suppress
from types import SimpleNamespace

import pyvisa
from pyvisa.constants import Parity, StatusCode, StopBits
from pyvisa.resources import MessageBasedResource, SerialInstrument

from drivers import trace
from drivers.base import Clock, DeviceError
from drivers.serial_port import cannot_open
from drivers.visa.settings import VisaSettings

# The longest that one read blocks. It stays set: Windows reconfigures a port on each change.
_WAIT_MS = 100
_OPEN_MS = 3000
_LONGEST = 4096
_FAILURES = (OSError, pyvisa.Error)
_MORE_TO_COME = StatusCode.success_max_count_read


class Session:
    """Never calls `clear` or `flush`: pyvisa-py's do not return once a socket's peer has closed."""

    def __init__(self, name: str, settings: VisaSettings, clock: Clock) -> None:
        self._name = name
        self._settings = settings
        self._clock = clock
        self._ending = settings.read_termination.encode()
        self._resource: MessageBasedResource | None = None
        self._quiet = ExitStack()
        self._line = b""
        self._torn = False
        self.bytes_heard = 0
        self.serial = settings.visa_name().upper().startswith("ASRL")

    def open(self) -> None:
        """A socket opens even with nothing listening. The first `send` finds that out."""
        self.close()
        settings = self._settings
        # The backends raise anything, down to a bare Exception.
        try:
            # It is shared, and closing it would close every other instrument.
            manager = pyvisa.ResourceManager(settings.backend)
        except Exception as error:
            raise DeviceError(
                self._name,
                f"cannot load the VISA backend {settings.backend!r} ({_brief(error)})",
                f'Install that VISA library, or set devices.{self._name}.backend = "@py"',
            ) from None
        _steady_timeouts()
        try:
            resource = manager.open_resource(settings.visa_name(), open_timeout=_OPEN_MS)
            if not isinstance(resource, MessageBasedResource):
                resource.close()
                raise ValueError("it is not a resource that takes text")
            self._resource = resource
            self._configure(resource)
            self._quiet.enter_context(resource.ignore_warning(_MORE_TO_COME))
        except Exception as error:
            self.close()
            if self.serial:
                raise cannot_open(self._name, "resource", settings.resource, error) from None
            raise self._unreachable(error) from None
        self._line, self._torn, self.bytes_heard = b"", False, 0

    def _configure(self, resource: MessageBasedResource) -> None:
        settings = self._settings
        resource.timeout = _WAIT_MS
        resource.read_termination = settings.read_termination
        if isinstance(resource, SerialInstrument):
            if settings.baud:
                resource.baud_rate = settings.baud
            resource.data_bits = settings.data_bits
            resource.parity = Parity[settings.parity]
            resource.stop_bits = StopBits.one if settings.stop_bits == 1 else StopBits.two

    def close(self) -> None:
        resource, self._resource = self._resource, None
        self._quiet.close()
        if resource is not None:
            with suppress(Exception):
                resource.close()

    def send(self, query: str) -> None:
        data = (query + self._settings.write_termination).encode()
        trace.note(self._name, ">", data)
        try:
            self._opened().write_raw(data)
        except _FAILURES as error:
            raise self._unreachable(error) from None

    def receive(self) -> str | None:
        """The next line, or None if it is not whole after a short wait."""
        deadline = self._clock.now() + _WAIT_MS / 1000
        while len(self._line) < _LONGEST and not self._line.endswith(self._ending[-1:]):
            if not self._wait_for_more(deadline):
                return None
        line, torn = self._line.removesuffix(self._ending).strip(), self._torn
        self._line, self._torn = b"", False
        try:
            text = line.decode()
        except UnicodeDecodeError:
            text = line.decode("latin-1")
        # The end of a number is a number too, so a line with a hole must match no pattern.
        return "\0" if torn else text or None

    def discard(self) -> bool:
        """Throw away what has arrived. Returns whether there was any text."""
        found = False
        for _ in range(_LONGEST):
            found |= self._torn or bool(self._line.strip())
            self._line, self._torn = b"", False
            if not self._read_more(block=False):
                break
        return found or self._torn

    def _wait_for_more(self, deadline: float) -> bool:
        if self._read_more(block=self._clock.now() < deadline):
            return True
        # A slow PC can time a read out, and that alone must cost no time on the clock.
        for until in (self._clock.now(), deadline):
            self._clock.expire(until)
            if self._read_more(block=False):
                return True
        return False

    def _read_more(self, block: bool) -> bool:
        try:
            return self._read_piece(self._opened(), block)
        except _FAILURES as error:
            raise self._unreachable(error) from None

    def _read_piece(self, resource: MessageBasedResource, block: bool) -> bool:
        """A read that times out loses what it had, so one that may do so asks for one byte."""
        if isinstance(resource, SerialInstrument):
            return (block or resource.bytes_in_buffer > 0) and self._read(resource, 1)
        if self._line:
            self._torn |= not self._read(resource, _LONGEST)
            if self._torn and not self._line.endswith(self._ending[-1:]):
                self._line = b""
                return False
            return True
        if block:
            return self._read(resource, 1)
        resource.timeout = 0
        try:
            return self._read(resource, 1)
        finally:
            resource.timeout = _WAIT_MS

    def _read(self, resource: MessageBasedResource, most: int) -> bool:
        try:
            data, _ = resource.visalib.read(resource.session, most)
        except pyvisa.VisaIOError as error:
            if error.error_code != StatusCode.error_timeout:
                raise
            return False
        trace.note(self._name, "<", data)
        self._line += data
        self.bytes_heard += len(data)
        return bool(data)

    def _opened(self) -> MessageBasedResource:
        if self._resource is None:
            cause = f"{self._settings.resource} is not open"
            raise DeviceError(self._name, cause, "Connect the device first")
        return self._resource

    def _unreachable(self, error: Exception) -> DeviceError:
        return DeviceError(
            self._name,
            f"cannot reach {self._settings.resource} ({_brief(error)})",
            f"Check the instrument's power and cable, and devices.{self._name}.resource in the rig",
        )


def _steady_timeouts() -> None:
    """pyvisa-py times its reads by the wall clock, so one would hang if that were set back."""
    steady = SimpleNamespace(**vars(time) | {"time": time.perf_counter})
    for name in ("pyvisa_py.sessions", "pyvisa_py.tcpip"):
        if module := sys.modules.get(name):
            vars(module)["time"] = steady


def _brief(error: Exception) -> str:
    return " ".join(str(error).split())[:200].rstrip(".")
