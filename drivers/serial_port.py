"""A serial port, or a `socket://` URL, whose every failure is a `DeviceError`."""

from __future__ import annotations

import select
import socket
from collections.abc import Iterator
from contextlib import suppress

import serial
from serial.tools.list_ports import comports
from serial.urlhandler import protocol_socket

from drivers import trace
from drivers.base import Clock, DeviceError

_CHUNK = 65536
_LONGEST_REPLY = 4096
_RECEIVE_BUFFER = 1 << 20
_WRITE_TIMEOUT = 1.0
# How Windows and pyserial's POSIX lock say that another program has the port.
_BUSY = ("PermissionError", "exclusively lock", "resource busy")


def line_time(size: int, baud: float) -> float:
    """Seconds that `size` bytes take, each with a start and a stop bit."""
    return 10 * size / baud


def cannot_open(device: str, key: str, port: str, error: Exception) -> DeviceError:
    """Why a serial port would not open, with the ports that there are."""
    present = ", ".join(sorted(found.device for found in comports())) or "none"
    if any(sign in str(error) for sign in _BUSY):
        why = "another program has it"
        mend = "Close that program (EPOS Studio, a serial monitor or another towdaq)"
    elif "Permission denied" in str(error):
        why = "this user may not use it"
        mend = "Add the user to the group that owns the port, usually dialout"
    else:
        missing = "FileNotFoundError" in str(error) or "No such file" in str(error)
        why = "there is no such port" if missing else str(error.__context__ or error).rstrip(".")
        mend = f"Plug the device in and switch it on, or correct devices.{device}.{key} in the rig"
    return DeviceError(device, f"cannot open {port}: {why} (ports present: {present})", mend)


class _Uart:
    """A pyserial port. Its timeout is set once, because Windows reconfigures on each change."""

    def __init__(self, url: str, baud: int, timeout: float) -> None:
        self._port = serial.serial_for_url(
            url, baud, timeout=timeout, write_timeout=_WRITE_TIMEOUT, exclusive=True
        )
        # pyserial asks Windows for 4096 bytes, which a Vectrino fills in under a second.
        if enlarge := getattr(self._port, "set_buffer_size", None):
            enlarge(rx_size=_RECEIVE_BUFFER, tx_size=4096)

    def write(self, data: bytes) -> None:
        self._port.write(data)

    def read(self, block: bool) -> bytes:
        data = self._port.read(1) if block else b""
        if waiting := self._port.in_waiting:
            data += self._port.read(waiting)
        return data

    def close(self) -> None:
        self._port.close()


class _Socket:
    """pyserial's `socket://`, without its byte-wise reads, Nagle delay and sleep on closing."""

    def __init__(self, url: str, timeout: float) -> None:
        port = protocol_socket.Serial(url)
        self._socket: socket.socket = port._socket  # type: ignore[attr-defined]
        port.is_open = False
        self._timeout = timeout
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def write(self, data: bytes) -> None:
        self._socket.sendall(data)

    def read(self, block: bool) -> bytes:
        if not select.select([self._socket], [], [], self._timeout if block else 0)[0]:
            return b""
        if data := self._socket.recv(_CHUNK):
            return data
        raise ConnectionError("closed by the other end")

    def close(self) -> None:
        self._socket.close()


class SerialPort:
    """A line at 8N1. The caller keeps threads apart. All bytes pass `write` and `_read`."""

    def __init__(self, device: str, url: str, baud: int, clock: Clock, timeout: float) -> None:
        self._device = device
        self._url = url
        self._baud = baud
        self._clock = clock
        self._timeout = timeout
        self._line: _Uart | _Socket | None = None

    def open(self) -> None:
        self.close()
        trace.note(self._device, "open", f"{self._url} at {self._baud} baud")
        try:
            if self._url.lower().startswith("socket://"):
                self._line = _Socket(self._url, self._timeout)
            else:
                self._line = _Uart(self._url, self._baud, self._timeout)
        except Exception as error:  # pyserial lets ValueError and termios.error through too.
            raise cannot_open(self._device, "port", self._url, error) from None

    def close(self) -> None:
        line, self._line = self._line, None
        if line:
            with suppress(OSError):
                line.close()

    def write(self, data: bytes) -> None:
        trace.note(self._device, ">", data)
        try:
            self._opened().write(data)
        except OSError as error:
            raise self._lost(error) from None

    def take(self) -> bytes:
        """What has arrived, without waiting."""
        return self._read(block=False)

    def listen(self, since: float) -> Iterator[bytes]:
        """The pieces that arrive within the timeout of a request sent at `since`."""
        deadline = since + self._timeout
        size = 0
        while data := self._read(block=True) or self._catch_up():
            yield data
            size += len(data)
            if size > _LONGEST_REPLY or self._clock.now() >= deadline:
                break
        self._clock.expire(deadline)
        if data := self.take():
            yield data

    def _catch_up(self) -> bytes:
        """A slow PC can time a read out. That alone must cost no time on the clock."""
        self._clock.expire(self._clock.now())
        return self.take()

    def _read(self, block: bool) -> bytes:
        try:
            data = self._opened().read(block)
        except OSError as error:
            raise self._lost(error) from None
        if data:
            trace.note(self._device, "<", data)
        return data

    def _opened(self) -> _Uart | _Socket:
        if self._line is None:
            raise DeviceError(self._device, f"{self._url} is not open", "Connect the device first")
        return self._line

    def _lost(self, error: OSError) -> DeviceError:
        return DeviceError(
            self._device,
            f"lost {self._url} ({error})",
            "Check its cable, USB adapter and power, then connect again",
        )
