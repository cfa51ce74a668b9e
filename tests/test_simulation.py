"""A rig in, a tank out: true values, the tank's process, its time and its control socket."""

import json
import signal
import socket
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil
import pytest

from daq_app import open_run
from daq_app.config.load import bundled_rigs, load_rig
from daq_app.config.plan import load_plan
from daq_app.engine import preflight
from daq_app.errors import InputError
from daq_app.simulation import SimOptions, serve, start_tank, true_values
from daq_app.virtual import TankLink
from drivers.base import Block
from drivers.clock import SystemClock
from tests.commands import TOWDAQ, has_ended, until
from tests.simulators.tanks import rig_with

READ_STATUS = bytes.fromhex("90 02 60 02 01 41 60 00 22 D1")


def connect(tank, device):
    port = int(tank.rig.devices[device].port.rsplit(":", 1)[1])
    return socket.create_connection(("127.0.0.1", port))


@pytest.mark.parametrize("name", bundled_rigs())
def test_a_bundled_rigs_stated_values_are_its_true_ones(name):
    stated, plain = true_values(load_rig(name)), true_values(rig_with(name, {"simulation": None}))
    for key, sensor in stated.sensors.items():
        wiring = {"signal", "channel", "gain", "ahead"}
        if plain.sensors[key].signal == "nothing":  # The rig does not say what it measures.
            wiring = {"channel"}
        assert sensor.model_dump(include=wiring) == plain.sensors[key].model_dump(include=wiring)
    for key, rotor in stated.rotors.items():
        assert rotor.tare_drag == plain.rotors[key].tare_drag
        assert rotor.friction == plain.rotors[key].friction
    assert (stated.carriage, stated.wavemaker) == (plain.carriage, plain.wavemaker)
    assert stated.matrices == plain.matrices
    assert all(abs(d.clock_error) == 50 for d in stated.devices.values() if d.driver != "visa")


def test_editing_a_bundled_rig_leaves_the_truth_alone():
    edits = {
        "channels.torque.gain": -5.0,
        "devices.drive.gear": 10.0,
        "devices.drive.reverse": True,
        "devices.daq.inputs.thrust.channel": "cDAQ1Mod1/ai3",
        "carriage.volts_per_speed": 1.0,
        "rotors.rotor.tare_drag": [[1.0, 1.0]],
    }
    edited, truth = (
        true_values(rig_with("marinlab-auto", edits)),
        true_values(load_rig("marinlab-auto")),
    )
    assert edited == truth


def test_parts_can_be_taken_off_a_bundled_rig():
    parts = ["wavemaker", "devices.wave_gauge", "channels.wave_digital", "supply", "carriage"]
    truth = true_values(rig_with("marinlab-auto", dict.fromkeys(parts)))
    assert (truth.wavemaker, truth.carriage, "wave_gauge" in truth.devices) == (None, None, False)


@pytest.mark.parametrize(("salinity", "density"), [(0.0, 999.1026), (35.165, 1026.021)])
def test_density_follows_the_ittc_table(salinity, density):
    rig = rig_with(changes={"water": {"temperature": 15.0, "salinity": salinity}})
    assert true_values(rig).water.density == pytest.approx(density, abs=0.1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"simulation.sensros": {}}, "simulation.sensros: unknown key; did you mean 'sensors'"),
        (
            {"simulation.devices.drive.gaer": 3},
            "devices.drive.gaer: unknown key; did you mean 'gear'",
        ),
        ({"simulation.sensors.thrust.gain": 0}, "simulation.sensors.thrust.gain: it must not be 0"),
        (
            {"simulation.sensors.thrust.gain": "5"},
            "simulation.sensors.thrust.gain: must be a number",
        ),
        ({"simulation.rotors": {"rotr": {}}}, "'rotr'; did you mean 'rotor'"),
        ({"simulation.devices": 3}, "simulation.devices: must be a table"),
        ({"simulation.sensors.thrust.rotor": "aft"}, "'aft' is not one of rotor"),
        ({"simulation.devices.wave_gauge.reply": "{} {}"}, "devices.wave_gauge: give `reply`"),
    ],
)
def test_bad_true_values_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        start_tank(rig_with(changes=changes), SimOptions())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"faults": ("leek@tow+5",)}, "did you mean 'leak'"),
        ({"faults": ("leak@towing",)}, "did you mean 'tow'"),
        ({"faults": ("leak@tow+soon",)}, "NAME@PHASE"),
        ({"faults": ("leak+5",)}, "NAME@PHASE"),
        ({"speed": 0}, "--speed"),
        ({"speed": float("nan")}, "--speed"),
        ({"speed": 2, "real_time": True}, "real time"),
        ({"curve": Path("no such curve.csv")}, "no such curve"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        start_tank(load_rig("marinlab"), SimOptions(**options))


def test_a_curve_replaces_the_rotor_at_all_speeds(tmp_path):
    path = tmp_path / "curve.csv"
    path.write_text("tsr,cp,ct\n5,0.3,0.8\n3,0.2,0.5\n5,0.4,0.9\n", encoding="utf-8")
    (curve,) = true_values(load_rig("marinlab"), path).rotors["rotor"].curves
    assert np.allclose(curve.rows, [(3, 0.2, 0.5), (5, 0.35, 0.85)])


@pytest.mark.parametrize(
    ("name", "plans"), [("unh-axial", "unh_mhkf1"), ("unh-crossflow", "unh_r*")]
)
def test_unh_rigs_are_wide_enough_for_their_published_plans(shared, name, plans):
    rig = load_rig(name)
    paths = list((shared / "data").glob(f"{plans}/test_plan/*.csv"))
    assert len(paths) >= 10
    for path in paths:
        preflight.refuse([preflight.predict(rig, row) for row in load_plan(path).rows])


def test_driven_time_is_spent_and_skipped_and_runs_free_once_let_go():
    options = SimOptions(speed=1000, faults=("drive-unplug@tow+5",))
    with start_tank(load_rig("marinlab"), options) as tank, connect(tank, "drive") as drive:
        assert tank.state()["time"] == 0
        with TankLink(tank.rig.virtual_tank.address) as link:
            clock = link.clock()
            for op, why in (("attach", "another program"), ("skip", "seconds"), ("swim", "no op")):
                with pytest.raises(InputError, match=why):
                    tank.request(op)
            drive.sendall(READ_STATUS)
            assert drive.recv(99).startswith(b"\x90\x02\x00\x04")
            spent = clock.now()
            assert 24 * 10 / 115200 < spent < 0.003
            link.request("phase", name="tow")
            link.request("skip", seconds=4)
            assert (clock.now(), tank.state()["time"]) == (spent, spent + 4)
            clock.sleep_until(spent + 0.99)
            assert tank.state()["faults"] == []
            clock.sleep_until(spent + 1.01)
            assert drive.recv(99) == b""
            with pytest.raises(ConnectionRefusedError):
                connect(tank, "drive")
            link.request("mend", name="drive-unplug")
            connect(tank, "drive").close()
        until(lambda: tank.state()["time"] > 10)
    assert not tank.running


def test_a_seed_gives_the_same_samples_while_the_state_is_polled():
    def run(seed, poll):
        """Every device at once, with noise on the line."""
        options = SimOptions(speed=1000, seed=seed, faults=("serial-noise",))
        rig, got = rig_with("marinlab-auto", {"simulation": None}), []
        with start_tank(rig, options) as tank, TankLink(tank.rig.virtual_tank.address) as link:
            clock = link.clock()
            devices = [each.create(name, clock) for name, each in tank.rig.devices.items()]
            for device in devices:
                device.connect()
            end = clock.now() + 3

            def work(device):
                device.start(logging=True)
                while clock.now() < end:
                    blocks = [each for each in device.read() if isinstance(each, Block)]
                    got.extend((each.stream, each.stamp, each.data.tolist()) for each in blocks)
                    getattr(device, "beat", lambda: None)()
                    if poll:
                        tank.state()
                device.stop()

            for ended in [clock.spawn("reader", lambda each=each: work(each)) for each in devices]:
                ended.wait()
            assert tank.state()["dead_man_line"]
            for device in devices:
                device.close()
        return got

    first = run(1, poll=False)
    assert len(first) > 200
    assert first == run(1, poll=True) != run(2, poll=False)


def test_in_real_time_the_tank_keeps_to_the_pcs_clock():
    clock = SystemClock()
    with start_tank(load_rig("marinlab"), SimOptions(real_time=True)) as tank:
        assert tank.rig.virtual_tank.clock == "pc"
        with closing(tank.rig.devices["daq"].create("daq", clock)) as daq:
            daq.connect()
            moments = [clock.now(), tank.state()["time"], clock.now()]
            daq.start(logging=False)
            blocks = [block for _ in range(10) for block in daq.read()] + daq.stop()
            early, true, late = np.subtract(
                [clock.now(), tank.state()["time"], clock.now()], moments
            )
            slack = moments[2] - moments[0]
            assert early - slack <= true <= late + slack
        rows = sum(len(block.data) for block in blocks if block.stream == "daq")
        assert 0 < rows == tank.state()["sent"]["daq"][-1]["samples"] <= 2001 * true


ORPHANING = """
import sys
from daq_app.config.load import load_rig
from daq_app.simulation import SimOptions, start_tank
tank = start_tank(load_rig("marinlab"), SimOptions())
print(tank.rig.virtual_tank.address, flush=True)
sys.stdin.read()
"""


def test_an_orphaned_tank_serves_its_last_client_and_then_cleans_up():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        subprocess.Popen([sys.executable, "-c", ORPHANING], **pipes) as parent,
        TankLink(parent.stdout.readline().strip()) as link,
    ):
        tank = psutil.Process(parent.pid).children(recursive=True)[-1]
        clock_file = Path(link.request("attach")["clock"])
        parent.kill()
        parent.wait()
        for _ in range(200):
            link.request("sync")
        assert clock_file.exists()
    until(lambda: has_ended(tank))
    assert not clock_file.parent.exists()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGTERM to catch")
def test_serve_keeps_its_files_current_until_terminated(tmp_path):
    folder = tmp_path / "virtuell tank æ"
    command = [*TOWDAQ, "sim", "--rig", "marinlab", "--dir", folder, "--speed", "20"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
        try:
            server.stdout.readline()
            (tank,) = psutil.Process(server.pid).children()
            rig = load_rig(folder / "rig.toml")
            assert true_values(rig) == true_values(load_rig("marinlab"))
            with TankLink(rig.virtual_tank.address) as link:
                link.request("do", action="tow", speed=0.6)
            state = folder / "state.json"
            until(lambda: json.loads(state.read_bytes())["carriage_speed"] == 0.6)
        finally:
            server.send_signal(signal.SIGTERM)
    assert server.returncode == 0
    assert has_ended(tank)
    assert sorted(path.name for path in folder.iterdir()) == ["rig.toml", "state.json", "truth.h5"]
    speed = open_run(folder / "truth.h5").series("carriage_speed")
    assert (speed.values[0], speed.values.max(), speed.units) == (0, 0.6, "m/s")
    assert speed.time[-1] >= json.loads(state.read_bytes())["time"]


def test_serve_does_not_overwrite_a_users_rig(tmp_path):
    (tmp_path / "rig.toml").write_text('name = "mine"', encoding="utf-8")
    for folder, message in ((tmp_path, "would be lost"), (tmp_path / "rig.toml", "cannot write")):
        with pytest.raises(InputError, match=message):
            serve(load_rig("marinlab"), folder, SimOptions(), print)
    assert (tmp_path / "rig.toml").read_text(encoding="utf-8") == 'name = "mine"'
