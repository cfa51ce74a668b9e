"""The injected clock. Drivers and the engine wait, and start threads, only through it.

A clock may run its threads one at a time and let time pass only while all of them wait on it.
So a thread never blocks on a plain lock, queue or `time.sleep` for something that another of the
clock's threads must do: it uses a `Flag` or a `Turnstile`.
"""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Protocol


class Flag(Protocol):
    """`threading.Event` on the clock's time. Any thread may set it."""

    def set(self) -> None: ...
    def clear(self) -> None: ...
    def is_set(self) -> bool: ...
    def wait(self, timeout: float | None = None) -> bool: ...


class Clock(Protocol):
    """Monotonic seconds, and the ways to wait for them."""

    def now(self) -> float: ...

    def sleep_until(self, when: float) -> None: ...

    def flag(self) -> Flag: ...

    def spawn(self, name: str, work: Callable[[], None]) -> Flag:
        """Run `work` on a new thread. The flag is set when it has ended."""

    def expire(self, deadline: float) -> None:
        """Call when a blocking read has timed out, then look for the reply once more.

        Returns when `deadline` has passed for the devices too, so that a stalled PC is not taken
        for a silent device.
        """

    def skip(self, seconds: float) -> float:
        """Offer a wait in which nothing is recorded. Returns how much of it need not be waited."""


class SystemClock:
    """The PC's monotonic clock."""

    def now(self) -> float:
        # time.monotonic ticks only every 16 ms on Windows.
        return time.perf_counter()

    def sleep_until(self, when: float) -> None:
        if (seconds := when - self.now()) > 0:
            time.sleep(seconds)

    def flag(self) -> Flag:
        return threading.Event()

    def spawn(self, name: str, work: Callable[[], None]) -> Flag:
        ended = threading.Event()

        def run() -> None:
            try:
                work()
            finally:
                ended.set()

        threading.Thread(target=run, name=name, daemon=True).start()
        return ended

    def expire(self, deadline: float) -> None:
        self.sleep_until(deadline)

    def skip(self, seconds: float) -> float:
        return 0.0


class Turnstile:
    """A first-come lock on the clock, so that a poller cannot starve a stop command of the port.

    It is not re-entrant.
    """

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._guard = threading.Lock()
        self._taken = False
        self._waiting: deque[Flag] = deque()

    def __enter__(self) -> None:
        with self._guard:
            if not self._taken:
                self._taken = True
                return
            turn = self._clock.flag()
            self._waiting.append(turn)
        turn.wait()

    def __exit__(self, *_: object) -> None:
        with self._guard:
            if self._waiting:
                self._waiting.popleft().set()
            else:
                self._taken = False
