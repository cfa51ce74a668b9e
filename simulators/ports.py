"""Serial lines served on loopback sockets."""

from __future__ import annotations

import os
import socket
from contextlib import suppress
from select import select

from simulators.line import Line

HOST = "127.0.0.1"
_NETWORK_BUFFER = 8_000_000


def accept(listener: socket.socket) -> socket.socket | None:
    try:
        connection, _ = listener.accept()
    except OSError:
        return None
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return connection


def hang_up(connection: socket.socket) -> None:
    # Closing alone would not end it while another thread has it in `select`.
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
    connection.close()


class Port:
    """Like a serial port, it has one user at a time."""

    def __init__(self, line: Line) -> None:
        self.line = line
        self._connection: socket.socket | None = None
        self._listener = self._bind(0)
        self._listening = False
        self.number: int = self._listener.getsockname()[1]
        self.deliver()

    @staticmethod
    def _bind(number: int) -> socket.socket:
        listener = socket.socket()
        if os.name != "nt":  # There it would let two sockets have one port.
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((HOST, number))
        listener.setblocking(False)
        return listener

    def sockets(self) -> list[socket.socket]:
        found = [self._connection] if self._connection else []
        return [*found, self._listener] if self._listening else found

    def is_listener(self, which: socket.socket) -> bool:
        return which is self._listener

    def read(self) -> bytes:
        """What the host has sent."""
        if self._connection is None:
            return b""
        try:
            data = self._connection.recv(65536)
        except BlockingIOError:
            return b""
        except OSError:
            data = b""
        if not data:
            self._disconnect()
        return data

    def admit(self) -> None:
        """Let a new user in. Call once `read` has had the chance to see the last one leave."""
        if not self._listening or (connection := accept(self._listener)) is None:
            return
        if self._connection:
            hang_up(connection)
        else:
            connection.setblocking(False)
            self._connection = connection
            self.line.open()

    def take(self) -> float:
        """Put all that has come on the line. Returns when the device will have it."""
        until = 0.0
        while (sockets := self.sockets()) and (ready := select(sockets, [], [], 0)[0]):
            if self._connection not in ready:
                self.admit()
            elif data := self.read():
                until = self.line.write(data)
        return until

    def deliver(self) -> None:
        line = self.line
        if line.arrived:
            sent = len(line.arrived)
            if self._connection and not line.dropped:
                sent = 0
                with suppress(OSError):
                    sent = self._connection.send(line.arrived)
            # What a host does not read in time is lost in a UART. A network device keeps some.
            del line.arrived[: sent if line.lossless else None]
            line.dropped |= len(line.arrived) > _NETWORK_BUFFER
        if line.dropped or (line.finished and not line.arrived):
            line.dropped = line.finished = False
            self._disconnect()
        if line.plugged != self._listening:
            self._listening = line.plugged
            if line.plugged:
                self._listener.listen()
            else:
                # Bound but not listening, it refuses hosts and keeps its number.
                hang_up(self._listener)
                self._listener = self._bind(self.number)

    def close(self) -> None:
        self._disconnect()
        self._listener.close()

    def _disconnect(self) -> None:
        if self._connection:
            hang_up(self._connection)
            self._connection = None


class Ports:
    """All of a tank's serial ports."""

    def __init__(self, lines: dict[str, Line]) -> None:
        self.by_name = {name: Port(line) for name, line in lines.items()}
        self.answering = [port for port in self.by_name.values() if port.line.model.answers]
        self.unanswering = [port for port in self.by_name.values() if not port.line.model.answers]

    def take_unanswered(self) -> None:
        for port in self.unanswering:
            port.take()

    def deliver(self) -> None:
        # An answer frees the host, which must then find the rest already there.
        for port in self.unanswering + self.answering:
            port.deliver()

    def close(self) -> None:
        for port in self.by_name.values():
            port.close()
