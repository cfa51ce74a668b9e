"""Connecting and acquiring, through nidaqmx and the virtual chassis."""

import socket

import numpy as np
import pytest
from nidaqmx.errors import DaqNotFoundError

from drivers.base import DeviceError, KeepAlive, Outputs, Trigger
from drivers.cdaq import chassis
from drivers.cdaq.session import Session
from tests.drivers.cdaq.chassis import INPUTS, METRES_A_COUNT, TRIGGERS, open_bench, series


def test_channels_are_grouped_by_their_delay(bench):
    daq = bench.connected()
    assert all(isinstance(daq, role) for role in (Outputs, Trigger, KeepAlive))
    plain, bridge, other = daq.streams()
    assert {s.name: [c.name for c in s.channels] for s in daq.streams()} == {
        "daq": ["carriage_position", "wave", "by_9215"],
        "daq_bridge": ["thrust", "torque", "by_bridge"],
        "daq_9239": ["by_9239"],
    }
    assert {(s.rate, s.timing) for s in daq.streams()} == {(2000, "sample-clock")}
    assert [plain.delay, bridge.delay, other.delay] == pytest.approx(
        [0, 0.0200094, 0.0200082], abs=1e-7
    )
    assert [c.raw_units for c in plain.channels] == ["counts", "V", "V"]
    torque = bridge.channels[1]  # It asks for ±2 mV/V, but the module clips at 25.
    assert (torque.raw_units, torque.full_scale, torque.noisy) == ("mV/V", 25, True)
    described = daq.describe()
    assert (described["product"], described["warnings"]) == ("cDAQ-9189", [])
    assert described["modules"]["cDAQ1Mod1"]["product"] == "NI 9237"


def test_a_coerced_rate_is_read_back_and_warned_of(bench):
    daq = bench.connected(rate=1000)
    assert [s.rate for s in daq.streams()] == pytest.approx([50000 / 31] * 3)
    (warning,) = daq.describe()["warnings"]
    assert "1000 to 1612.9 Hz" in warning


def test_an_unknown_delay_is_warned_of_until_the_rig_gives_it(bench):
    table = {"inputs": {"load": {"kind": "bridge", "channel": "cDAQ1Mod7/ai0", "range": 20}}}
    daq = bench.connected(**table, rate=2048)
    assert [(s.name, s.delay) for s in daq.streams()] == [("daq_9218", 40 / 2048)]
    assert "filter_delay" in daq.describe()["warnings"][0]
    daq.close()
    daq = bench.connected(**table, rate=2048, filter_delay={"9218": 41.5})
    assert (daq.streams()[0].delay, daq.describe()["warnings"]) == (41.5 / 2048, [])


def test_one_motion_reads_the_same_on_every_kind_of_input(bench):
    daq = bench.connected()
    daq.start(True)
    bench.tow(daq, 1.0)
    items = bench.read(daq, 2)
    bench.wait(1.23)  # a stall
    items += bench.read(daq, 0.1)
    bench.wait(0.03)
    stopped = bench.clock.now()
    found = series(daq, [*items, *daq.stop()])

    truth = bench.acquisition()
    assert {len(values) for _, values in found.values()} == {truth["samples"]}
    assert truth["start"] + truth["samples"] / truth["rate"] >= stopped
    times, counts = found["carriage_position"]
    assert counts[-1] > 4 * 2**32
    for name in ("by_bridge", "by_9215", "by_9239"):
        at, metres = (each[-2000:] for each in found[name])
        lead = metres - np.interp(at, times, counts * METRES_A_COUNT)
        # At 1 m/s a sample is 0.5 mm, and the filters' delay 20 mm.
        assert abs(lead.mean()) < 0.05e-3, name


def test_an_encoder_counts_on_over_restarts_and_back(bench):
    daq = bench.connected()
    for speed, logging in [(0.5, False), (0.5, True), (-0.3, False)]:
        daq.start(logging)
        bench.tow(daq, speed)
        items = bench.read(daq, 1.5)
        daq.write("go", 0)
        items += [*bench.read(daq, 1.5), *daq.stop()]
        metres = series(daq, items)["carriage_position"][1][-1] * METRES_A_COUNT
        assert metres == pytest.approx(bench.tank.state()["carriage_position"], abs=1e-6)
        assert metres > 0.2


def test_blocks_come_every_50_ms_and_are_stamped_promptly(bench):
    daq = bench.connected()
    daq.start(False)
    blocks = [block for block in bench.read(daq, 4) if block.stream == "daq"]
    truth = bench.acquisition()
    assert {len(block.data) for block in blocks} == {100}
    ages = [b.stamp - truth["start"] - (b.first + 99) / truth["rate"] for b in blocks]
    assert 0 < min(ages) <= max(ages) < 0.002


def test_32_channels_at_50_khz_lose_nothing(bench):
    inputs = {f"v{n}": {"kind": "voltage", "channel": f"cDAQ1Mod8/ai{n}"} for n in range(32)}
    daq = bench.connected(inputs=inputs, rate=50_000)
    daq.start(True)
    items = bench.read(daq, 0.2)
    bench.wait(0.8)  # More than one read may hold, and more than gRPC's usual 4 MiB.
    found = series(daq, [*items, *bench.read(daq, 0.1), *daq.stop()])
    assert len(found["v31"][1]) == bench.acquisition()["samples"] > 55_000


def test_an_overflow_is_a_fault_from_which_a_restart_recovers(bench):
    daq = bench.connected(watchdog=100)
    daq.start(True)
    bench.read(daq, 0.1)
    bench.wait(11)
    with pytest.raises(DeviceError, match=r"daq: .*overflowed and samples were lost"):
        daq.read()
    daq.stop()
    daq.start(False)
    assert len(series(daq, bench.read(daq, 0.1))["thrust"][1]) >= 200


def test_an_unplugged_chassis_is_a_fault_until_it_is_back(bench):
    daq = bench.connected()
    daq.start(False)
    bench.tank.request("fault", spec="daq-unplug")
    try:
        for call in (daq.read, lambda: daq.write("go", 0), daq.connect):
            with pytest.raises(DeviceError, match="power and"):
                call()
    finally:
        bench.tank.request("mend", name="daq-unplug")
    daq.connect()
    daq.start(False)
    assert len(series(daq, bench.read(daq, 0.1))["thrust"][1]) >= 200


def wave(**changes):
    return {"inputs": INPUTS | {"wave": INPUTS["wave"] | changes}}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"chassis": "cDAQ2"}, r"no chassis named cDAQ2 \(it has cDAQ1"),
        ({"chassis": "cDAQ1Mod1"}, r"cDAQ1Mod1 has no such module \(it has none"),
        (wave(channel="cDAQ1Mod9/ai0"), r"inputs.wave is cDAQ1Mod9/ai0.*cDAQ1Mod2 \(NI 9215\)"),
        (wave(channel="cDAQ1Mod2/ai7"), "no such channel, while setting up wave on cDAQ1Mod2/ai7"),
        (wave(range=60), "cannot take a setting"),
        ({"rate": 60_000}, "at 60000 Hz.*Maximum Value: 50000"),
        ({"outputs": {"x": {"kind": "analog", "channel": "cDAQ1Mod4/ao9"}}}, "x on cDAQ1Mod4/ao9"),
        ({"start_on": {"terminal": "/cDAQ1/PFI7"}}, "terminal does not exist.*/cDAQ1/PFI7"),
        (
            {"triggers": {"adv": TRIGGERS["adv"] | {"terminal": "/cDAQ1Mod3/PFI9"}}},
            "terminal does not exist.*the trigger adv",
        ),
    ],
)
def test_a_wrong_rig_is_refused_in_words(bench, changes, words):
    daq = bench.device(**changes)
    with pytest.raises(DeviceError, match=words):
        daq.connect()
    with pytest.raises(DeviceError, match="not connected"):
        daq.start(False)


def test_a_module_that_another_program_takes_is_reported(bench, monkeypatch):
    other = bench.connected(outputs={})
    # As if that program had taken it again just after the reset.
    monkeypatch.setattr(chassis, "reset", lambda *_: None)
    with pytest.raises(DeviceError, match=r"reserved by another task.*Close NI MAX"):
        bench.connected(outputs={})
    other.close()
    assert bench.connected(outputs={}).streams()


def test_without_ni_daqmx_the_mend_is_to_install_it(bench):
    try:
        Session("daq", None).system()
    except DaqNotFoundError:
        with pytest.raises(DeviceError, match="NI-DAQmx is not installed"):
            bench.connected(server=None)
    else:
        pytest.skip("NI-DAQmx is installed, and a real chassis must not be reset")


def test_a_server_that_goes_away_is_named():
    with open_bench(real_time=True) as bench:
        daq = bench.connected()
        daq.start(False)
        assert bench.read(daq, 0.3)
        bench.tank.close()
        for call in (daq.read, daq.connect):
            with pytest.raises(DeviceError, match=r"gRPC device server at 127\.0\.0\.1"):
                call()


def test_a_server_that_never_answers_is_given_up(bench, monkeypatch):
    monkeypatch.setattr("drivers.cdaq.channel._DEADLINE", 0.1)
    monkeypatch.setattr("drivers.cdaq.channel._DEADLINE_AFTER_A_MISS", 0.1)
    with (
        socket.create_server(("127.0.0.1", 0)) as mute,
        pytest.raises(DeviceError, match=r"gRPC device server.*Deadline"),
    ):
        bench.connected(server=f"127.0.0.1:{mute.getsockname()[1]}")
