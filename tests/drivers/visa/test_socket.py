"""The real pyvisa-py against a scripted ClipX on loopback."""

import itertools
import socket
import socketserver
import threading
import time
from contextlib import closing, suppress

import pytest

from drivers.base import DeviceError
from drivers.visa.settings import VisaSettings
from tests.drivers.wire import StepClock, acquire, marks, rows


class ClipX(socketserver.StreamRequestHandler):
    """Its gross value counts the queries. `script` says how to answer some, by that count."""

    def handle(self):
        server = self.server
        server.connections.append(self.connection)
        held = b""
        with suppress(OSError):
            for line in self.rfile:
                answer = b"153\n" if line == b"SDO? 0x4300,13\n" else b"?\n"
                sent = len(answer)
                if line == b"SDO? 0x44f0,4\n":
                    server.count += 1
                    answer = b"-%d.5e1\n" % server.count
                    sent = server.script.get(server.count, len(answer))
                self.wfile.write(held + answer[:sent])
                held = answer[sent:]


@pytest.fixture
def server():
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), ClipX) as server:
        server.count, server.script, server.connections = 0, {}, []
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


def clipx(port, clock):
    resource = f"TCPIP0::127.0.0.1::{port}::SOCKET"
    settings = VisaSettings(driver="visa", resource=resource, preset="hbm-clipx", channels=["load"])
    return settings.create("amplifier", clock)


@pytest.fixture
def clock():
    return StepClock()


@pytest.fixture
def device(server, clock):
    with closing(clipx(server.server_address[1], clock)) as device:
        device.connect()
        device.start(False)
        yield device


def loads(items):
    return [row[2] for row in rows(items, "amplifier")]


def test_the_preset_reads_the_gross_value(device, clock):
    assert loads(acquire(device, clock, 1))[:3] == [-25, -35, -45]
    assert device.describe()["identity"] == "153"


@pytest.mark.parametrize("sent_in_time", [0, 1, 3])
def test_neither_a_late_reply_nor_its_tail_is_taken(server, device, clock, sent_in_time):
    server.script[3] = sent_in_time
    items = acquire(device, clock, 1.5)
    assert loads(items)[:3] == [-25, -45, -55]
    assert marks(items)[0] == "amplifier: no reply in 0.2 s"


def test_a_peer_that_closes_is_an_error_and_not_a_hang(server, device, clock):
    server.connections[0].shutdown(socket.SHUT_RDWR)
    with pytest.raises(DeviceError, match=r"amplifier: cannot reach TCPIP0.*power and cable"):
        acquire(device, clock, 2)


def test_a_start_after_the_clipx_has_hung_up_connects_again(server, device, clock):
    clock.time += 31
    server.connections[0].shutdown(socket.SHUT_RDWR)
    device.start(True)
    assert loads(acquire(device, clock, 1))[0] == -35


def test_nothing_listening_fails_connect(clock):
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        with pytest.raises(DeviceError, match=r"cannot reach .*devices\.amplifier\.resource"):
            clipx(bound.getsockname()[1], clock).connect()


def test_a_wall_clock_that_is_set_back_holds_up_no_read(device, clock, monkeypatch):
    backwards = itertools.chain(range(2000, 1000, -1), itertools.repeat(5000))
    monkeypatch.setattr(time, "time", lambda: next(backwards))
    assert rows(acquire(device, clock, 3), "amplifier")
    assert next(backwards) <= 2000, "it waited for the clock to come back"
