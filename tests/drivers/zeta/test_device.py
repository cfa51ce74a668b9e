"""The Zeta driver against a scripted indexer."""

import re

import numpy as np
import pytest

from drivers.base import DeviceError, Drive
from drivers.zeta.settings import ZetaSettings
from tests.drivers.wire import Wire, acquire, rows


class Indexer(Wire):
    """Echoes and prompts as delivered. It reaches a speed at once, and stops in 0.5 s."""

    def __init__(self, monkeypatch):
        super().__init__(monkeypatch)
        self.values = {"DRES": "25000", "ECHO": "1", "MC": "0", "LH": "3", "DRIVE": "0", "D": "+"}
        self.commands, self.bits = [], set()
        self.speed, self.turns, self._since, self._stops = 0.0, 0.0, self.clock.time, None
        self.spoil = lambda data: data
        self.mangle = lambda reply: reply
        self.late = 0.0

    def heard(self, data):
        now = self.clock.time + len(data) / 960
        self.turns += self.speed * (now - self._since)
        self._since = now
        if self._stops and now > self._stops:
            self.speed, self._stops = 0.0, None
        reply = ""
        for command in filter(None, self.spoil(data).decode().split("\r")):
            self.commands.append(command[1:])
            reply += f"{command}\r" * int(self.values["ECHO"])
            reply += self._do(*re.fullmatch(r"!([A-Z]+)(.*)", command).groups())
        reply = self.mangle(reply)
        self.send(reply.encode(), now + len(reply) / 960 + self.late)
        self.late = 0.0

    def _do(self, name, value):
        values = self.values
        if self.speed and name + value in ("DRIVE0", "D+", "D-"):
            return "*MOTION IN PROGRESS\r\r\n? "
        if name == "GO":
            if (values["MC"], values["DRIVE"], values["LH"]) != ("1", "1", "0"):
                self.bits.add(15)
            else:
                self.speed = float(values["D"] + values["V"])
                self.bits -= {12, 15}
        elif name == "S":
            self._stops = self._stops or (self.clock.time + 0.5 if self.speed else None)
        elif value:
            values[name] = value
            self.bits -= {14} if name + value == "DRIVE1" else set()
        else:
            return f"*{name}{self._report(name)}\r\r\n> "
        return "\r\n> "

    def _report(self, name):
        if name == "TAS":
            on = {1: self.speed, 2: self.values["D"] == "-", 13: self.values["DRIVE"] == "0"}
            digits = "".join(str(int(bool(on.get(n)) or n in self.bits)) for n in range(1, 33))
            return "_".join(re.findall("....", digits))
        if name in ("TPM", "TPE"):
            counts = round(self.turns * (25000 if name == "TPM" else 4000))
            return f"{(counts + 2**31) % 2**32 - 2**31:+d}"
        return "92-014630-01-4.7 6104" if name == "TREV" else self.values[name]


@pytest.fixture
def indexer(monkeypatch):
    return Indexer(monkeypatch)


def started(indexer, **keys):
    device = ZetaSettings(driver="parker-zeta", port="COM6", **keys).create("drive", indexer.clock)
    device.connect()
    device.start(False)
    return device


def rpms(device, items):
    times, _, counts = np.array(rows(items, "drive")).T
    return np.diff(counts) * device.streams()[0].channels[0].gain / np.diff(times) / 6


def test_connecting_moves_and_powers_nothing(indexer):
    device = started(indexer)
    device.halt()
    assert isinstance(device, Drive)
    assert not {"GO", "DRIVE1", "DRIVE0"} & set(indexer.commands)
    assert not device.state().enabled
    assert device.describe()["firmware"] == "92-014630-01-4.7 6104"


def test_a_motor_found_turning_is_seen_and_turns_on(indexer):
    indexer.speed, indexer.values["DRIVE"] = 2.0, "1"
    device = started(indexer)
    for _ in range(4):
        state = device.state()
        assert (state.enabled, state.rpm, indexer.speed) == (True, pytest.approx(120, rel=0.02), 2)
        device.read()


@pytest.mark.parametrize(("encoder", "source"), [(None, "commanded"), (4000, "encoder")])
def test_gear_ramp_and_direction_go_both_ways(indexer, encoder, source):
    indexer.turns = -(2**31) / (encoder or 25000) + 8
    device = started(indexer, gear=2.5, reverse=True, ramp=48, encoder=encoder)
    device.spin(120)
    assert indexer.speed == -5
    assert indexer.values["A"] == indexer.values["AD"] == "2.0000"
    items = acquire(device, indexer.clock, 3)
    assert rpms(device, items) == pytest.approx(120, rel=0.01)
    assert len(rows(items, "drive")) == pytest.approx(60, abs=4)
    assert device.state().rpm == pytest.approx(120, rel=0.01)
    assert device.streams()[0].attributes["angle_source"] == source


def test_a_new_speed_is_taken_without_stopping(indexer):
    device = started(indexer)
    device.spin(60)
    device.spin(90)
    assert indexer.speed == 1.5
    assert "S" not in indexer.commands


@pytest.mark.parametrize("how", ["halt", "spin"])
def test_at_rest_it_holds(indexer, how):
    device = started(indexer)
    device.spin(60)
    device.halt() if how == "halt" else device.spin(0)
    acquire(device, indexer.clock, 1)
    state = device.state()
    assert (indexer.speed, state.enabled, state.quick_stopped) == (0, True, False)


def test_it_turns_about_and_lets_go_only_at_rest(indexer):
    device = started(indexer)
    device.spin(60)
    device.spin(-30)
    acquire(device, indexer.clock, 1.2)
    assert indexer.speed == -0.5
    device.release()
    acquire(device, indexer.clock, 1.2)
    assert (indexer.speed, indexer.values["DRIVE"], device.state().enabled) == (0, "0", False)


def test_a_halt_ends_a_start_that_waits(indexer):
    device = started(indexer)
    device.spin(60)
    device.spin(-30)
    device.halt()
    acquire(device, indexer.clock, 2)
    assert (indexer.speed, indexer.commands.count("GO")) == (0, 1)


def test_a_speed_spoilt_on_the_line_is_never_driven(indexer):
    device = started(indexer)
    indexer.spoil = lambda data: data.replace(b"V1.", b"V9.")
    with pytest.raises(DeviceError, match=r"would not take V1\.0000"):
        device.spin(60)
    assert "GO" not in indexer.commands


def test_a_late_or_spoilt_reply_gives_no_false_angle(indexer):
    device = started(indexer)
    device.spin(60)
    items = acquire(device, indexer.clock, 0.5)
    indexer.late = 0.25
    items += acquire(device, indexer.clock, 1)
    once = iter([True])
    indexer.mangle = lambda it: it.replace("+", "+9") if "+" in it and next(once, 0) else it
    items += acquire(device, indexer.clock, 1)
    assert device.describe()["line"]["failed"] == 1
    assert rpms(device, items) == pytest.approx(60, rel=0.02)


@pytest.mark.parametrize(("bit", "words"), [(14, "shut itself down"), (12, "stalled")])
def test_a_fault_is_in_words_and_refuses_a_start_until_reset(indexer, bit, words):
    device = started(indexer)
    indexer.bits.add(bit)
    acquire(device, indexer.clock, 0.5)
    assert words in device.state().fault
    with pytest.raises(DeviceError, match=words):
        device.spin(60)
    device.reset_fault()
    assert (device.state().fault, device.state().enabled) == ("", False)
    device.spin(60)
    assert indexer.speed == 1
    indexer.bits.add(bit)
    acquire(device, indexer.clock, 0.5)
    assert words in device.state().fault


def test_limits_that_the_rig_keeps_are_not_turned_off(indexer):
    with pytest.raises(DeviceError, match="end-of-travel"):
        started(indexer, limits=True).spin(60)
    assert indexer.values["LH"] == "3"


def test_a_stop_from_outside_is_seen(indexer):
    device = started(indexer)
    device.spin(60)
    indexer.speed = 0.0
    acquire(device, indexer.clock, 0.5)
    assert device.state().quick_stopped


@pytest.mark.parametrize("rpm", [3001, float("nan")])
def test_a_speed_beyond_it_is_refused(indexer, rpm):
    with pytest.raises(DeviceError, match="limit of 3000 rpm"):
        started(indexer).spin(rpm)


def test_a_dead_line_is_an_error_and_every_try_carries_the_stop(indexer):
    device = started(indexer)
    indexer.mangle = lambda reply: ""
    del indexer.written[:]
    with pytest.raises(DeviceError, match="no answer from a Zeta indexer on COM6"):
        device.halt()
    assert len(indexer.written) > 1
    assert all(b"!S\r" in data for _, data in indexer.written)
