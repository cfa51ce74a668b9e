"""A Maxon EPOS4 as a device and a drive: its streams, and rotor speeds in the motor's units."""

from __future__ import annotations

from collections.abc import Sequence

from pydantic import JsonValue

from drivers.base import Block, Channel, Clock, DeviceError, DriveState, Mark, Stream
from drivers.epos4 import objects
from drivers.epos4.control import Control
from drivers.epos4.faults import fault_in_words
from drivers.epos4.link import Link, Reading
from drivers.epos4.objects import Entry, State
from drivers.epos4.settings import Epos4Settings
from drivers.epos4.setup import Setup, read_setup, write_ramps
from drivers.polling import READ_PERIOD, Rows, Schedule

_STATUS_RATE = 10.0
_STATUS_COLUMNS = (objects.VELOCITY, objects.CURRENT, objects.SUPPLY_VOLTAGE, objects.TEMPERATURE)
# One is read at a time. A row has the speed's time, so the speed lies in the middle.
_STATUS_ROUND = (
    objects.TEMPERATURE,
    objects.CURRENT,
    objects.VELOCITY,
    objects.SUPPLY_VOLTAGE,
    objects.STATUSWORD,
)
_STATUS_STEP = 1 / (_STATUS_RATE * len(_STATUS_ROUND))
_WRAP = 1 << 32


class Epos4:
    """`halt` is the drive's quick stop, on the rig's ramp. `state` does not report it as one."""

    def __init__(self, name: str, settings: Epos4Settings, clock: Clock) -> None:
        self.name = name
        self._settings = settings
        self._clock = clock
        self._link = Link(name, settings, clock)
        self._control = Control(name, self._link, clock)
        self._sign = -1 if settings.reverse else 1
        self._setup: Setup | None = None
        self._ramps: dict[str, JsonValue] = {}
        self._ramps_set = False
        self._rpm = 0.0
        self._counts: int | None = None
        self.start(logging=False)

    def connect(self) -> None:
        self._link.open()
        try:
            self._ramps, refusal = write_ramps(self._link, self._settings)
            self._ramps_set = refusal is None
            self._setup = read_setup(self._link)
            self._rpm = self._link.read(objects.VELOCITY) * self._rpm_per_unit()
            self._counts = None
            powered = self._control.poll().powered
            # A powered drive has to be reached, to be stopped. `spin` refuses it instead.
            problem = self._setup.problem(self.name, self._settings) or refusal
            if problem and not powered:
                raise problem
        except BaseException:
            self._link.close()
            raise

    def streams(self) -> Sequence[Stream]:
        angle, speed, current, voltage, temperature = self._settings.channel_names()
        counts = (self._connected().counts_per_turn or 1) * self._settings.gear
        position = (Channel(angle, "counts", "deg", self._sign * 360 / counts),)
        status = (
            Channel(speed, "velocity units", "rpm", self._rpm_per_unit()),
            Channel(current, "mA", "A", self._sign * 0.001),
            Channel(voltage, "0.1 V", "V", 0.1),
            Channel(temperature, "0.1 °C", "°C", 0.1),
        )
        return (
            Stream(self.name, position, self._settings.rate, "polled"),
            Stream(f"{self.name}_status", status, _STATUS_RATE, "polled"),
        )

    def describe(self) -> dict[str, JsonValue]:
        setup = self._connected()
        return {
            "model": "EPOS4",
            "port": self._settings.port,
            **setup.identity,
            "velocity_unit_rpm": setup.velocity_unit_rpm,
            "counts_per_turn": setup.counts_per_turn,
            "gear": setup.gear,
            "max_rotor_rpm": setup.max_motor_rpm / self._settings.gear,
            "quick_stop_input": setup.quick_stop_input,
            "ramps": dict(self._ramps),
            "line": {**self._link.counts},
        }

    def start(self, logging: bool) -> None:
        now = self._clock.now()
        self._angles = Rows(self.name)
        self._statuses = Rows(f"{self.name}_status")
        self._angle_turns = Schedule(self._settings.rate, now)
        # Just after a position read, where there is most room before the next.
        self._status_turns = Schedule(1 / _STATUS_STEP, now + 1e-4)
        self._round: dict[Entry, Reading] = {}
        self._status_was_last = False

    def read(self) -> Sequence[Block | Mark]:
        end = self._clock.now() + READ_PERIOD
        while (now := self._clock.now()) < end:
            angle, status = self._angle_turns.due, self._status_turns.due
            if (due := min(angle, status)) > now:
                self._clock.sleep_until(min(due, end))
            # On a line too slow for both, they take turns.
            elif angle <= status or (angle <= now and self._status_was_last):
                self._poll_angle()
            else:
                self._poll_status()
        return self.stop()

    def stop(self) -> Sequence[Block | Mark]:
        now = self._clock.now()
        return [*self._angles.take(now), *self._statuses.take(now)]

    def close(self) -> None:
        self._link.close()

    def _poll_angle(self) -> None:
        counts, time, error = self._link.sample(objects.POSITION)
        if self._counts is not None:
            counts += _WRAP * round((self._counts - counts) / _WRAP)
        self._counts = counts
        self._angles.add(time, error, (counts,))
        self._angle_turns.advance(time)
        self._status_was_last = False

    def _poll_status(self) -> None:
        # These reads may bunch, so that a slow line leaves them every other exchange.
        self._status_turns.advance(self._clock.now() - _STATUS_STEP / 2)
        entry = _STATUS_ROUND[len(self._round)]
        if entry is objects.STATUSWORD:
            self._control.poll()
            self._round = {}
        else:
            self._round[entry] = reading = self._link.sample(entry)
            if entry is objects.VELOCITY:
                self._rpm = reading.value * self._rpm_per_unit()
            if len(self._round) == len(_STATUS_COLUMNS):
                row = [self._round[column] for column in _STATUS_COLUMNS]
                time = row[0].time
                error = max(abs(cell.time - time) + cell.error for cell in row)
                self._statuses.add(time, error, [cell.value for cell in row])
        self._status_was_last = True

    def state(self) -> DriveState:
        state, limited, error_code, _ = self._control.status
        return DriveState(
            enabled=state.powered,
            rpm=self._rpm,
            fault=". ".join(fault_in_words(error_code)) if state.faulted else "",
            quick_stopped=state is State.QUICK_STOP and not self._control.halted,
            limited=limited,
        )

    def spin(self, rpm: float) -> None:
        setup = self._connected()
        if problem := setup.problem(self.name, self._settings):
            raise problem
        most = min(setup.max_motor_rpm, (_WRAP // 2 - 1) * setup.velocity_unit_rpm)
        if not abs(self._settings.motor_rpm(rpm)) <= most:
            raise DeviceError(
                self.name,
                f"{rpm:g} rpm is beyond the drive's limit of {most / self._settings.gear:g} rpm "
                "at the rotor",
                "Ask for less, or raise its speed limits in EPOS Studio if motor and gear allow",
            )
        self._control.spin(round(rpm / self._rpm_per_unit()), self._prepare)

    def _prepare(self, state: State) -> None:
        if self._connected().quick_stop_input is not None:
            active = self._link.read_if_there(objects.ACTIVE_INPUTS) or 0
            if active >> objects.QUICK_STOP_FUNCTION & 1:
                raise DeviceError(
                    self.name,
                    "the drive's quick-stop input is low",
                    "Check that the dead-man line is wired and up, and any stop button released",
                )
        # A drive without power on its motor may have been switched off since, and lost its ramps.
        if not (self._ramps_set and state.powered):
            self._ramps, refusal = write_ramps(self._link, self._settings)
            self._ramps_set = refusal is None
            if refusal:
                raise refusal

    def halt(self) -> None:
        self._control.halt()

    def release(self) -> None:
        self._control.release()

    def reset_fault(self) -> None:
        self._control.reset_fault()

    def _connected(self) -> Setup:
        if self._setup is None:
            raise DeviceError(self.name, "the drive is not connected", "Connect it first")
        return self._setup

    def _rpm_per_unit(self) -> float:
        return self._sign * self._connected().velocity_unit_rpm / self._settings.gear
