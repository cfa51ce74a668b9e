"""Reads and writes an EPOS4's entries over a line that may damage, lose or delay replies.

A reply does not say what it answers. So after any mishap the link is out of step until it has
passed a fence: a read of an entry whose value is known. The drive answers in order, so nothing
older can follow that value. Two fences take turns, so that a repeat of the last is not taken for
the next.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from drivers.base import Clock, DeviceError
from drivers.epos4 import frames
from drivers.epos4.faults import GARBLED_REQUEST, refusal_in_words
from drivers.epos4.frames import Frame
from drivers.epos4.objects import DEVICE_TYPE, VELOCITY_UNIT, Entry
from drivers.epos4.settings import Epos4Settings
from drivers.polling import sample_time
from drivers.serial_link import SerialLink
from drivers.serial_port import line_time

# Three times a USB adapter's 16 ms.
_REPLY_WAIT = 0.05
# Both must be reached, so that neither a stalled PC nor a burst of noise is taken for a dead line.
_DEAD_SECONDS = 0.4
_DEAD_FAILURES = 5
_READ_REPLY_BYTES = 14
_NO_ERROR = bytes(4)
# The drive's speed and position loops run at 2.5 kHz.
_CONTROL_CYCLE = 0.0004


class _Fence(NamedTuple):
    entry: Entry
    known: bytes

    def matches(self, frame: Frame | None) -> bool:
        return frame is not None and frame.payload.startswith(_NO_ERROR + self.known)


# A CiA 402 servo drive; and rpm, under any power of ten.
_FENCES = (_Fence(DEVICE_TYPE, b"\x92\x01\x02\x00"), _Fence(VELOCITY_UNIT, b"\x00\x47\xb4"))


class Reading(NamedTuple):
    value: int
    time: float
    error: float


class _Answer(NamedTuple):
    payload: bytes
    sent: float
    heard: float


class Refused(DeviceError):
    """The drive understood a request and did not carry it out."""


class Link(SerialLink):
    """The port is held for one exchange at a time."""

    def __init__(self, name: str, settings: Epos4Settings, clock: Clock) -> None:
        timeout = _REPLY_WAIT + line_time(2 * _READ_REPLY_BYTES, settings.baud)
        super().__init__(name, settings.port, settings.baud, clock, timeout)
        self._settings = settings
        self._reads: dict[Entry, bytes] = {}

    def _begin(self) -> None:
        self.counts = dict.fromkeys(("exchanges", "timeouts", "corrupt", "late"), 0)
        self._decoder = frames.Decoder()
        self._fence = 0
        self._fences_due = 1  # A reply to the port's last user may be on its way.
        self._repeats: _Fence | None = None  # The fence whose repeats may still be answered.
        self._bytes_heard = 0

    def sample(self, entry: Entry) -> Reading:
        """An entry's value, with the time at which the drive took it."""
        request = self._read_request(entry)
        payload, sent, heard = self._ask(entry, request, reading=True)
        baud = self._settings.baud
        time, error = sample_time(
            sent, heard, line_time(len(request), baud), line_time(_READ_REPLY_BYTES, baud)
        )
        return Reading(entry.decode(payload[4:]), time, error + _CONTROL_CYCLE)

    def read(self, entry: Entry) -> int:
        return self.sample(entry).value

    def read_if_there(self, entry: Entry) -> int | None:
        """For entries that not every model or firmware has."""
        try:
            return self.read(entry)
        except Refused:
            return None

    def write(
        self,
        entry: Entry,
        value: int,
        *,
        urgent: bool = False,
        check: Callable[[], None] | None = None,
    ) -> None:
        """Write, perhaps more than once.

        An `urgent` write goes out before any fence. `check` is called with the port in hand before
        each try, and may raise to call the write off.
        """
        request = frames.write_request(self._settings.node, entry.address, entry.subindex, value)
        self._ask(entry, request, reading=False, urgent=urgent, check=check)

    def _read_request(self, entry: Entry) -> bytes:
        if entry not in self._reads:
            node = self._settings.node
            self._reads[entry] = frames.read_request(node, entry.address, entry.subindex)
        return self._reads[entry]

    def _ask(
        self,
        entry: Entry,
        request: bytes,
        *,
        reading: bool,
        urgent: bool = False,
        check: Callable[[], None] | None = None,
    ) -> _Answer:
        give_up = self._clock.now() + _DEAD_SECONDS
        bytes_before = self._bytes_heard
        failures = 0
        while failures < _DEAD_FAILURES or self._clock.now() < give_up:
            with self._turnstile:
                if check:
                    check()
                self._drain()
                if not self._fences_due:
                    if answer := self._exchange(entry, request, reading):
                        return answer
                    self._fences_due = 1
                    failures += 1
                elif urgent:
                    next(self._replies(request, self._clock.now()), None)
                    # It may now lie between two tries of one fence, so that one is not enough.
                    self._fences_due = 2
                elif not self._pass_fence():
                    failures += 1
                urgent = False
        raise self._dead(silent=self._bytes_heard == bytes_before)

    def _drain(self) -> None:
        """Throw away what came unasked."""
        if data := self._port.take():
            self._bytes_heard += len(data)
            if found := self._decoder.feed(data):
                self.counts["late"] += len(found)
                self._fences_due = self._fences_due or 1

    def _replies(self, request: bytes, now: float) -> Iterator[list[Frame | None]]:
        """Send a request, and give the frames that arrive together, until its time is up."""
        self.counts["exchanges"] += 1
        self._port.write(request)
        for data in self._port.listen(now):
            self._bytes_heard += len(data)
            if found := self._decoder.feed(data):
                yield found
        self.counts["timeouts"] += 1
        self._decoder = frames.Decoder()

    def _pass_fence(self) -> bool:
        fence = _FENCES[self._fence]
        for found in self._replies(self._read_request(fence.entry), self._clock.now()):
            passed = any(map(fence.matches, found))
            self.counts["corrupt"] += found.count(None)
            self.counts["late"] += len(found) - found.count(None) - passed
            if passed:
                self._fences_due -= 1
                self._fence = 1 - self._fence
                self._repeats = fence
                return True
        return False

    def _exchange(self, entry: Entry, request: bytes, reading: bool) -> _Answer | None:
        sent = self._clock.now()
        repeats = self._repeats
        for found in self._replies(request, sent):
            heard = self._clock.now()
            if repeats and not (reading and entry == repeats.entry):
                self.counts["late"] += sum(map(repeats.matches, found))
                found = [frame for frame in found if not repeats.matches(frame)]
                if not found:
                    continue
                self._repeats = None
            payload = self._payload(found, entry, reading)
            return _Answer(payload, sent, heard) if payload else None
        return None

    def _payload(self, found: list[Frame | None], entry: Entry, reading: bool) -> bytes | None:
        """The payload of the one sound reply, if that is what came."""
        frame = found[0]
        if len(found) == 1 and frame and frame.opcode == frames.REPLY and len(frame.payload) >= 4:
            code = int.from_bytes(frame.payload[:4], "little")
            if code and code not in GARBLED_REQUEST:
                verb = "read" if reading else "set"
                raise Refused(
                    self.name,
                    f"the drive refused to {verb} its {entry}: {refusal_in_words(code)}",
                    "Check its set-up and firmware with EPOS Studio, and the rig's `node`",
                )
            if not code and len(frame.payload) == (8 if reading else 4):
                return frame.payload
        self.counts["late" if len(found) > 1 and all(found) else "corrupt"] += 1
        return None

    def _dead(self, silent: bool) -> DeviceError:
        settings = self._settings
        heard = "no answer" if silent else "no sensible answer"
        return DeviceError(
            self.name,
            f"{heard} from an EPOS4 on {settings.port} "
            f"(node {settings.node}, {settings.baud} baud)",
            "Check the drive's power and its RS232 cable, and that port, baud and node under "
            f"[devices.{self.name}] are the drive's",
        )
