"""What `drivers.base.Device` promises, for a device of every driver."""

import json

import numpy as np
import pytest

from daq_app.config.load import load_rig
from drivers.base import Block, DeviceError
from drivers.registry import driver_names
from tests.drivers.tank import PTY, bench
from tests.drivers.wire import blocks

BUNDLED = {rig: load_rig(rig) for rig in ("marinlab", "safl", "barge")}
RIGS = dict.fromkeys(BUNDLED["marinlab"].devices, "marinlab")
RIGS |= dict.fromkeys(("adv_left", "drive_left"), "safl")
RIGS |= dict.fromkeys(("vector_1", "profiler_1", "amplifier"), "barge")
DEVICES = {name: BUNDLED[rig].devices[name] for name, rig in RIGS.items()}
CASES = [(name, "socket") for name in DEVICES]
SERIAL = [name for name in DEVICES if name not in ("daq", "amplifier", "vector_1", "profiler_1")]
CASES += [pytest.param(name, "pty", marks=PTY.marks) for name in SERIAL]
SECONDS = 4.1


def check_stream(stream, found, end):
    sizes = [len(block.data) for block in found]
    assert [block.first for block in found] == np.cumsum([0, *sizes[:-1]]).tolist()
    # A counted stream keeps what it sent in the last look of `connect`.
    slack = 1.1 + (1 + 0.06 * stream.rate) * (stream.timing == "counted")
    assert sum(sizes) == pytest.approx(stream.rate * SECONDS, rel=0.03, abs=slack)
    for block in found:
        assert block.data.dtype == np.float64
        assert block.data.shape[1] == sum(channel.width for channel in stream.channels)
        assert np.isfinite(block.data).all()
        assert block.stamp <= end
        if stream.timing == "polled":
            assert len(block.times) == len(block.data)
            assert block.times[-1] <= block.stamp
            assert 0 < block.error < 3 / stream.rate
    if stream.timing == "polled":
        assert (np.diff(np.concatenate([block.times for block in found])) > 0).all()


def check_that_its_going_is_a_device_error(rig, device, name):
    device.connect()
    device.start(False)
    rig.tank.close()
    for attempt in (lambda: rig.read(device, 10), device.connect):
        with pytest.raises(DeviceError) as error:
            attempt()
        assert error.value.device == name
        assert error.value.mend
        device.close()


def test_every_driver_is_held_to_it():
    assert {device.driver for device in DEVICES.values()} == set(driver_names())


@pytest.mark.parametrize(("name", "wire"), CASES)
def test_a_device_keeps_the_contract(name, wire):
    with bench(wire, RIGS[name]) as rig:
        device = rig.device(name, **({"start_on": None} if DEVICES[name].started_by() else {}))
        powered = rig.true("drive_enabled")
        device.close()
        for _ in range(2):
            device.connect()
            streams = device.streams()
            channels = [channel.name for stream in streams for channel in stream.channels]
            assert sorted(channels) == sorted(DEVICES[name].channel_names())
            assert json.loads(json.dumps(device.describe(), allow_nan=False))
            for logging in (False, True):
                device.start(logging)
                items = [*rig.read(device, SECONDS), *device.stop()]
                named = {item.stream for item in items if isinstance(item, Block)}
                assert named == {stream.name for stream in streams}
                for stream in streams:
                    check_stream(stream, blocks(items, stream.name), rig.clock.now())
            device.close()
        # A Zeta has its motor powered from the moment that it is switched on.
        assert rig.true("drive_enabled") == powered == (RIGS[name] == "safl")
        assert rig.true("peak_rotor_rpm") == 0
        if wire == "socket":
            check_that_its_going_is_a_device_error(rig, device, name)
