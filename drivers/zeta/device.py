"""A Parker Zeta indexer as a device and a drive: its angle, and rotor speeds in motor turns."""

from __future__ import annotations

from collections.abc import Sequence

from pydantic import JsonValue

from drivers.base import Block, Channel, Clock, DeviceError, DriveState, Mark, Stream
from drivers.polling import READ_PERIOD, Rows, Schedule
from drivers.zeta.link import Link
from drivers.zeta.motion import Motion
from drivers.zeta.settings import ZetaSettings

_STATUS_RATE = 4.0
_WRAP = 1 << 32
_TOP_SPEED = 50.0  # Motor turns a second.
# Turns by which a reading may miss the line through the last two, beyond what the ramp explains.
_LEAP = 0.05
# It answers by name only at this error level. These last until it is switched off.
_MANNERS = ("ECHO0", "ERRLVL4", "EOT13,0,0")


class Zeta:
    """`halt` stops on the rig's ramp, and a stepper with power holds."""

    def __init__(self, name: str, settings: ZetaSettings, clock: Clock) -> None:
        self.name = name
        self._settings = settings
        self._clock = clock
        self._link = Link(name, settings, clock)
        self._motion = Motion(name, settings, self._link, clock)
        self._sign = -1 if settings.reverse else 1
        self._position = "TPE" if settings.encoder else "TPM"
        self._source = "encoder" if settings.encoder else "commanded"
        self._firmware = ""
        self._steps = 0
        self._last: tuple[float, int] | None = None
        self._speed = 0.0
        self._doubted = False
        self.start(logging=False)

    def connect(self) -> None:
        self._link.open()
        try:
            self._firmware = self._link.ask("TREV", _MANNERS).value.strip()
            self._steps = round(float(self._link.ask("DRES", ["SCALE0"]).value))
            self._motion.connect()
            self._last, self._speed = None, 0.0
            self._connected()
            if self._motion.status.moving:
                self._measure_speed()
        except BaseException:
            self._link.close()
            raise

    def _measure_speed(self) -> None:
        before, after = (self._link.ask(self._position) for _ in range(2))
        counts = (float(after.value) - float(before.value) + _WRAP / 2) % _WRAP - _WRAP / 2
        self._speed = counts / self._counts_per_turn() / max(after.time - before.time, 1e-3)

    def streams(self) -> Sequence[Stream]:
        (name,) = self._settings.channel_names()
        measured = self._source == "encoder"
        gain = self._sign * 360 / (self._counts_per_turn() * self._settings.gear)
        channel = Channel(name, "counts" if measured else "commanded steps", "deg", gain)
        source = {"angle_source": self._source}
        return (Stream(self.name, (channel,), self._settings.rate, "polled", attributes=source),)

    def describe(self) -> dict[str, JsonValue]:
        return {
            "model": "Zeta",
            "port": self._settings.port,
            "firmware": self._firmware,
            "steps_per_turn": self._connected(),
            "angle_source": self._source,
            "max_rotor_rpm": 60 * _TOP_SPEED / self._settings.gear,
            "line": {**self._link.counts},
        }

    def start(self, logging: bool) -> None:
        now = self._clock.now()
        self._angles = Rows(self.name)
        self._angle_turns = Schedule(self._settings.rate, now)
        self._status_turns = Schedule(_STATUS_RATE, now)

    def read(self) -> Sequence[Block | Mark]:
        end = self._clock.now() + READ_PERIOD
        while (now := self._clock.now()) < end:
            if (due := self._angle_turns.due) > now:
                self._clock.sleep_until(min(due, end))
                continue
            # The status takes as long as two angles, so it goes just after one.
            if self._poll_angle() and self._status_turns.due <= now:
                self._status_turns.advance(now)
                self._motion.poll()
        return self.stop()

    def stop(self) -> Sequence[Block | Mark]:
        return self._angles.take(self._clock.now())

    def close(self) -> None:
        self._link.close()

    def _poll_angle(self) -> bool:
        asked = self._clock.now()
        reply = self._link.try_to_ask(self._position)
        # On a line too slow for the rate, the next is due at once.
        self._angle_turns.advance(asked - 0.5 / self._settings.rate)
        if reply is None:
            return False
        counts, speed = round(float(reply.value)), self._speed
        if self._last and (seconds := reply.time - self._last[0]) > 0:
            counts += _WRAP * round((self._last[1] - counts) / _WRAP)
            speed = (counts - self._last[1]) / self._counts_per_turn() / seconds
            ramp = self._settings.motor_rpm(self._settings.ramp) / 60
            slack = _LEAP + ramp * seconds**2 + 2 * abs(self._speed) * reply.error
            # The line has no checksum. One leap is dropped, and a second in a row is believed.
            self._doubted = abs(speed - self._speed) * seconds > slack and not self._doubted
            if self._doubted:
                return True
        self._last, self._speed = (reply.time, counts), speed
        self._angles.add(reply.time, reply.error, (counts,))
        return True

    def state(self) -> DriveState:
        motion = self._motion
        return DriveState(
            enabled=motion.status.powered,
            rpm=self._sign * 60 * self._speed / self._settings.gear,
            fault=". ".join(motion.fault or ()),
            quick_stopped=motion.status.powered and motion.stopped_by_itself,
        )

    def spin(self, rpm: float) -> None:
        self._connected()
        speed = self._sign * self._settings.motor_rpm(rpm) / 60
        if not abs(speed) <= _TOP_SPEED:
            most = 60 * _TOP_SPEED / self._settings.gear
            raise DeviceError(
                self.name,
                f"{rpm:g} rpm is beyond the indexer's limit of {most:g} rpm at the rotor",
                "Ask for less",
            )
        self._motion.spin(speed)

    def halt(self) -> None:
        self._motion.halt()

    def release(self) -> None:
        """A motor that is turning is stopped first, and loses its power in a later `read`."""
        self._motion.release()

    def reset_fault(self) -> None:
        self._motion.reset_fault()

    def _counts_per_turn(self) -> int:
        return self._settings.encoder or self._connected()

    def _connected(self) -> int:
        if self._steps <= 0:
            raise DeviceError(self.name, "the indexer is not connected", "Connect it first")
        return self._steps
