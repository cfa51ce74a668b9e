"""A bundled rig's drivers on a virtual tank, reached over sockets or through a pty."""

import os
import re
import select
import socket
import sys
import threading
from contextlib import ExitStack, closing, contextmanager

import pytest

from daq_app.config.load import load_rig
from daq_app.simulation import SimOptions, start_tank
from daq_app.virtual import TankLink
from tests.drivers.wire import acquire

PTY = pytest.param("pty", marks=pytest.mark.skipif(sys.platform != "linux", reason="needs a pty"))
WIRES = ["socket", PTY]


class Relay:
    """Joins a pty to one of the tank's sockets."""

    def __init__(self, port):
        import tty

        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self.path = os.ttyname(self._slave)
        self._socket = socket.create_connection(("127.0.0.1", port))
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._ends = [self._master, self._socket.fileno()]
        self._lock, self._open = threading.Lock(), True
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    def pump(self):
        with self._lock:
            for end in select.select(self._ends, [], [], 0)[0]:
                os.write(self._ends[end == self._master], os.read(end, 4096))
            # Linux passes a pty's bytes on in the background, and polling waits for that.
            select.select([self._slave], [], [], 0)

    def _run(self):
        while self._open:
            if select.select(self._ends, [], [], 0.02)[0]:
                self.pump()

    def close(self):
        self._open = False
        self._thread.join()
        self._socket.close()
        os.close(self._master)
        os.close(self._slave)


class Bench:
    def __init__(self, stack, wire, name, truths):
        rig = load_rig(name)
        rig = rig.model_copy(update={"simulation": rig.simulation | {"devices": truths}})
        self.tank = stack.enter_context(start_tank(rig, SimOptions(speed=10_000, seed=1)))
        self.clock = stack.enter_context(TankLink(self.tank.rig.virtual_tank.address)).clock()
        self._stack, self._wire = stack, wire

    def device(self, name, **change):
        settings = self.tank.rig.devices[name]
        if self._wire == "pty":
            port = re.search(r"127\.0\.0\.1:+(\d+)", settings.address())[1]
            relay = self._stack.enter_context(closing(Relay(int(port))))
            self._keep_step_with(relay)
            visa = settings.driver == "visa"
            change |= {"resource": f"ASRL{relay.path}::INSTR"} if visa else {"port": relay.path}
        device = settings.model_copy(update=change).create(name, self.clock)
        return self._stack.enter_context(closing(device))

    def started(self, name, **change):
        device = self.device(name, **change)
        device.connect()
        device.start(False)
        return device

    def _keep_step_with(self, relay):
        """No byte may lie in the relay while time moves, however busy the PC is."""

        def pumped(wait):
            def until(when):
                relay.pump()
                wait(when)
                relay.pump()

            return until

        self.clock.expire = pumped(self.clock.expire)
        self.clock.sleep_until = pumped(self.clock.sleep_until)

    def read(self, device, seconds, each=lambda: None):
        return acquire(device, self.clock, seconds, each)

    def true(self, key):
        return self.tank.state()[key]


@contextmanager
def bench(wire="socket", rig="marinlab", **truths):
    """`truths` are the simulated devices' own values, by device."""
    with ExitStack() as stack:
        yield Bench(stack, wire, rig, truths)
