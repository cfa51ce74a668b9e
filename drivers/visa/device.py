"""A text instrument as a device: one query, polled, and a channel for each number in its reply."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from pydantic import JsonValue

from drivers.base import Block, Channel, Clock, DeviceError, Mark, Stream
from drivers.polling import READ_PERIOD, Rows, Schedule, sample_time
from drivers.serial_port import line_time
from drivers.visa.conversation import Conversation, Reply
from drivers.visa.session import Session
from drivers.visa.settings import VisaSettings

_CONNECT_SECONDS = 2.0
# Longer than the silent-sensor interlock waits.
_DEAD_SECONDS = 5.0
# A ClipX hangs up after 30 s of silence.
_IDLE_SECONDS = 20.0
# SCPI instruments say "over range" with 9.9e37.
_OVER_RANGE = 9e37


class TextInstrument:
    """A missed or unreadable reply is a gap and a `Mark`, never a sample."""

    def __init__(self, name: str, settings: VisaSettings, clock: Clock) -> None:
        self.name = name
        self._settings = settings
        self._clock = clock
        self._pattern = re.compile(settings.pattern)
        self._session = Session(name, settings, clock)
        self._talk = Conversation(self._session, settings, clock)
        self._counts = dict.fromkeys(("readings", "timeouts", "unreadable"), 0)
        self._begin()

    def _begin(self) -> None:
        self._rows = Rows(self.name)
        self._marks: list[Mark] = []
        self._last_good = self._clock.now()
        self._turns = Schedule(self._settings.rate, self._last_good)

    def connect(self) -> None:
        settings = self._settings
        self._session.open()
        try:
            self._talk = Conversation(self._session, settings, self._clock)
            self._counts = dict.fromkeys(self._counts, 0)
            identity = None
            if settings.identify:
                identity = self._insist(settings.identify, self._is_identity)
            self._insist(settings.query, lambda text: self._numbers(text) is not None)
            self._talk.identity = identity
            self._begin()
        except BaseException:
            self.close()
            raise

    def _is_identity(self, text: str) -> bool:
        if self._settings.identity:
            return self._settings.identity in text
        # A reading here is a late reply to the port's last user.
        return text.isprintable() and self._numbers(text) is None

    def _insist(self, query: str, sensible: Callable[[str], bool]) -> str:
        """Ask until the answer is sensible, for a few seconds at most."""
        settings = self._settings
        deadline = self._clock.now() + _CONNECT_SECONDS + 3 * settings.timeout
        wrong = None
        while self._clock.now() < deadline:
            if self._talk.ready:
                self._talk.ask(query)
            if (reply := self._talk.step()) and reply.text is not None:
                if sensible(reply.text):
                    return reply.text
                wrong = reply.text
                self._talk.wait_for_quiet()
        keys = "resource, baud" if self._session.serial or settings.baud else "resource"
        if wrong is not None:
            wanted = settings.pattern if query == settings.query else settings.identity or "text"
            cause = f"{settings.resource} answered {query} with {wrong[:60]!r}, not {wanted}"
            keys += ", query and pattern" if query == settings.query else " and identify"
        else:
            heard = "no sensible answer" if self._session.bytes_heard else "no answer"
            cause = f"{heard} to {query} from {settings.resource}"
            keys += ", terminations and timeout"
        mend = f"Check that the instrument is on, and {keys} under [devices.{self.name}]"
        raise DeviceError(self.name, cause, mend)

    def streams(self) -> Sequence[Stream]:
        units = self._settings.units
        channels = tuple(Channel(name, units, units) for name in self._settings.channels)
        return (Stream(self.name, channels, self._settings.rate, "polled"),)

    def describe(self) -> dict[str, JsonValue]:
        return {
            "resource": self._settings.resource,
            "identity": self._talk.identity,
            "query": self._settings.query,
            "line": {**self._counts, "late": self._talk.late},
        }

    def start(self, logging: bool) -> None:
        if not self._session.serial and self._clock.now() - self._last_good > _IDLE_SECONDS:
            self.connect()
        elif not self._talk.ready:
            self._talk.doubt()  # What is under way was asked before this start.
        self._begin()

    def read(self) -> Sequence[Block | Mark]:
        end = self._clock.now() + READ_PERIOD
        while (now := self._clock.now()) < end:
            if self._talk.ready:
                if self._rows and self._turns.due > end:
                    break
                if self._turns.due > now:
                    self._clock.sleep_until(min(self._turns.due, end))
                    continue
                self._talk.ask(self._settings.query)
                self._turns.advance(now)
            if reply := self._talk.step():
                self._take(reply)
            self._check_alive()
        return self.stop()

    def stop(self) -> Sequence[Block | Mark]:
        marks, self._marks = self._marks, []
        return [*self._rows.take(self._clock.now()), *marks]

    def close(self) -> None:
        self._session.close()

    def _take(self, reply: Reply) -> None:
        settings = self._settings
        text, sent, heard = reply
        if text is None:
            self._miss("timeouts", f"no reply in {settings.timeout:g} s", heard)
        elif (numbers := self._numbers(text)) is None:
            self._miss("unreadable", f"unreadable reply {text[:40]!r}", heard)
            self._talk.doubt()
        else:
            sizes = (len(settings.query + settings.write_termination), len(text) + 1)
            on_line = [line_time(size, settings.baud) if settings.baud else 0.0 for size in sizes]
            self._rows.add(*sample_time(sent, heard, *on_line), numbers)
            self._counts["readings"] += 1
            self._last_good = heard

    def _miss(self, count: str, why: str, time: float) -> None:
        self._counts[count] += 1
        self._marks.append(Mark("failed reading", f"{self.name}: {why}", time))

    def _check_alive(self) -> None:
        settings = self._settings
        patience = _DEAD_SECONDS + 4 * (settings.timeout + 1 / settings.rate)
        if self._clock.now() - self._last_good > patience:
            raise DeviceError(
                self.name,
                f"no reading from {settings.resource} for {patience:.0f} s",
                "Check the instrument's power and cable, then connect again",
            )

    def _numbers(self, text: str) -> list[float] | None:
        if not (match := self._pattern.fullmatch(text)):
            return None
        try:
            numbers = [float(group or "") for group in match.groups()]
        except ValueError:
            return None
        return numbers if all(abs(number) < _OVER_RANGE for number in numbers) else None
