"""Sends 6000-series commands and finds their replies among echoes, prompts and noise.

A reply names its command, but a late one could pass for the next of the same name. So after a
failure the next request begins with `TREV`, and only what follows that reply is believed.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from drivers.base import Clock, DeviceError
from drivers.polling import sample_time
from drivers.serial_link import SerialLink
from drivers.serial_port import line_time
from drivers.zeta.settings import ZetaSettings

_REPLY_WAIT = 0.06
_LONGEST_EXCHANGE = 140  # Bytes, there and back.
# Both must be reached, so that neither a stalled PC nor a burst of noise is taken for a dead line.
_DEAD_SECONDS, _DEAD_FAILURES = 0.6, 4
_UPDATE = 0.002  # The indexer's cycle, s.
_NUMBER = r"[-+]?\d+\.?\d*"
_VALUES = {"TREV": r"[ -~]+", "TAS": r"[01]{4}(?:_[01]{4}){7}"}
_REFUSAL = re.compile(r"\*([A-Z][-A-Z ]*[A-Z])\r\s*\?")


class Reply(NamedTuple):
    value: str
    time: float
    error: float
    refusal: str
    """What the indexer said of any command that went before the query."""


def _reply_to(query: str) -> str:
    return rf"\*1?{query} ?({_VALUES.get(query, _NUMBER)})[\r\n]"


class Link(SerialLink):
    """The port is held for one exchange at a time."""

    def __init__(self, name: str, settings: ZetaSettings, clock: Clock) -> None:
        self._settings = settings
        timeout = _REPLY_WAIT + line_time(_LONGEST_EXCHANGE, settings.baud)
        super().__init__(name, settings.port, settings.baud, clock, timeout)

    def _begin(self) -> None:
        self.counts = dict.fromkeys(("exchanges", "failed"), 0)
        self._failures = 0
        self._failing_since = 0.0
        self._any_bytes = False

    def ask(
        self, query: str, after: Sequence[str] = (), check: Callable[[], None] | None = None
    ) -> Reply:
        """Send the commands `after`, perhaps more than once, and then `query`.

        `check` is called with the port in hand before each try, and may raise to call it off.
        """
        while not (reply := self.try_to_ask(query, after, check)):
            pass
        # A start takes several slow exchanges, and the clock's other threads are due their turns.
        self._clock.sleep_until(self._clock.now())
        return reply

    def try_to_ask(
        self, query: str, after: Sequence[str] = (), check: Callable[[], None] | None = None
    ) -> Reply | None:
        """Once. Raises only when the line has been failing for some time."""
        with self._turnstile:
            if check:
                check()
            if not self._failures:
                self._failing_since, self._any_bytes = self._clock.now(), False
            self.counts["exchanges"] += 1
            if reply := self._exchange(query, after):
                self._failures = 0
                return reply
            self.counts["failed"] += 1
            self._failures += 1
            lasted = self._clock.now() - self._failing_since
            if self._failures >= _DEAD_FAILURES and lasted >= _DEAD_SECONDS:
                raise self._dead()
            return None

    def _exchange(self, query: str, after: Sequence[str]) -> Reply | None:
        fenced = self._failures > 0 and query != "TREV"
        commands = [*after, *(["TREV"] if fenced else []), query]
        # A lone CR ends whatever noise may have left in its buffer.
        request = b"\r" * bool(self._failures) + "".join(f"!{it}\r" for it in commands).encode()
        wanted = re.compile((r"\*1?TREV.*?" if fenced else "") + _reply_to(query), re.DOTALL)
        self._port.take()
        sent = self._clock.now()
        self._port.write(request)
        heard = ""
        for data in self._port.listen(sent):
            self._any_bytes = True
            heard += data.decode("latin-1")
            if found := wanted.search(heard):
                baud, size = self._settings.baud, len(query) + len(found[1]) + 2
                times = line_time(len(request), baud), line_time(size, baud)
                time, error = sample_time(sent, self._clock.now(), *times)
                return Reply(found[1], time, error + _UPDATE, ", ".join(_REFUSAL.findall(heard)))
        return None

    def _dead(self) -> DeviceError:
        settings = self._settings
        heard = "no sensible answer" if self._any_bytes else "no answer"
        return DeviceError(
            self.name,
            f"{heard} from a Zeta indexer on {settings.port} at {settings.baud} baud",
            "Check its power and its RS232 cable, and that port and baud under "
            f"[devices.{self.name}] are its own",
        )
