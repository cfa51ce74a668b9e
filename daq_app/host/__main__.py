"""The engine's process. When the front goes, it stops the rig, saves the run and ends."""

from __future__ import annotations

import gc
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import IO

from daq_app.engine.core import Engine
from daq_app.engine.desk import Attendant, Nobody
from daq_app.engine.messages import Call, Notice, Reply, Samples
from daq_app.errors import TowdaqError
from daq_app.host.claims import claim
from daq_app.host.pipe import Launch, receive, send
from daq_app.storage.campaign import Campaign
from daq_app.virtual import TankLink
from daq_app.virtual.attendant import VirtualAttendant
from drivers.clock import Clock, SystemClock

_STATUS_INTERVAL = 0.05


class Outbox:
    """Only its own thread waits for the front, so a frozen front costs live view alone."""

    def __init__(self, pipe: IO[bytes]) -> None:
        self._pipe = pipe
        self._replies: deque[Reply] = deque()
        self._notices: deque[Notice] = deque(maxlen=2000)
        self._samples: deque[Samples] = deque(maxlen=400)
        self._urgent = threading.Event()
        self._closing = False
        self.live = False

    def put(self, message: Reply | Notice | Samples) -> None:
        if isinstance(message, Samples):
            if self.live:
                self._samples.append(message)
        elif isinstance(message, Notice):
            self._notices.append(message)
        else:
            self._replies.append(message)
            self._urgent.set()

    def serve(self, engine: Engine) -> None:
        while True:
            self._urgent.wait(_STATUS_INTERVAL)
            self._urgent.clear()
            last = self._closing
            # Replies are taken first and sent last, so each follows a status that is no older.
            replies = [self._replies.popleft() for _ in range(len(self._replies))]
            news: list[object] = [self._samples.popleft() for _ in range(len(self._samples))]
            news += [self._notices.popleft() for _ in range(len(self._notices))]
            # The status is the heartbeat: without it the front ends this process.
            status = [engine.status()] if engine.sound else []
            if not send(self._pipe, *news, *status, *replies) or last:
                return

    def close(self) -> None:
        self._closing = True
        self._urgent.set()


def _background(work: Callable[[], None]) -> threading.Thread:
    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    return thread


def _surroundings(launch: Launch, stack: ExitStack) -> tuple[Clock, Attendant]:
    tank = launch.rig.virtual_tank
    if tank is None:
        return SystemClock(), Nobody()
    link = stack.enter_context(TankLink(tank.address))
    clock = link.clock() if tank.clock == "tank" else SystemClock()
    return clock, VirtualAttendant(link, hands_on=launch.hands_on)


def _serve(launch: Launch, calls: Iterator[Call], to_front: IO[bytes]) -> None:
    campaign, outbox = Campaign(launch.out), Outbox(to_front)
    with ExitStack() as stack:
        stack.enter_context(claim(launch.rig, campaign))
        engine = Engine(launch.rig, campaign, *_surroundings(launch, stack), outbox.put)

        # A full collection over all that was imported would stall every thread for 50 ms.
        gc.freeze()

        def listen() -> None:
            for call in calls:
                if call.name == "monitor":
                    outbox.live = call.arguments["on"]
                engine.submit(call)
            engine.close("The program that ran the rig has ended")

        def watch_disk() -> None:
            while True:
                engine.check_disk()
                time.sleep(1)

        def terminated(*_: object) -> None:
            # On another thread, because this one may hold a lock that closing needs.
            _background(lambda: engine.close("The engine was told to end"))

        signal.signal(signal.SIGTERM, terminated)
        _background(listen)
        _background(watch_disk)
        sender = _background(lambda: outbox.serve(engine))
        engine.serve(rescue=launch.rescue)
    outbox.close()
    sender.join(2)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The standard streams are left to libraries, which cannot then write into the pipe.
    from_front, to_front = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    # On Windows, loading a DLL waits for as long as a thread is reading standard input.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    # A stop must not wait the default 5 ms for the interpreter at each of its steps.
    sys.setswitchinterval(0.001)
    messages = receive(from_front)
    if launch := next(messages, None):
        try:
            _serve(launch, messages, to_front)
        except TowdaqError as error:
            send(to_front, Reply(0, error=error))
    sys.stderr.flush()
    # Threads that are blocked in a pipe or a hung device must not keep the process.
    os._exit(0)


if __name__ == "__main__":
    main()
