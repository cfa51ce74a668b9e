"""The commands as a user runs them."""

import json
import socket
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from daq_app import open_run
from daq_app.config.rig import Rig
from daq_app.simulation import FAULTS, SimOptions, start_tank
from tests.commands import towdaq
from tests.rigs import merged, short_rig, write_rig

ROOT = Path(__file__).parents[2]
SIM = ("--sim", "--speed", "1000")


def failed(done, status):
    assert (done.returncode, "Traceback" in done.stderr) == (status, False), done.stderr
    return done.stderr


def test_unhs_plan_gives_the_published_curve_back(shared, tmp_path):
    """Its slowest and its fastest row."""
    data = shared / "data" / "unh_mhkf1"
    published = pd.read_csv(data / "processed" / "0.4-2.0_perf.csv").query("tow_speed_nom == 1.8")
    curve = published.groupby("TSR_nom")[["mean_CP", "mean_CT"]].mean()
    curve.to_csv(tmp_path / "curve.csv", header=["cp", "ct"], index_label="tsr")
    command = ["run", data / "test_plan" / "Re_dep_4.0.csv", "--rig", "unh-axial", *SIM]
    command += ["--curve", tmp_path / "curve.csv", "--out", tmp_path / "out", "--runs"]
    assert towdaq(*command, "18").returncode == 0
    done = towdaq(*command, "1,18", "--json")
    assert [run["run"] for run in json.loads(done.stdout)["runs"]] == [18, 1]
    assert "Done already" in done.stderr and ": 1 of 2 rows" in done.stderr
    results = pd.read_csv(tmp_path / "out" / "results.csv")
    assert results.speed.tolist() == pytest.approx([2, 1], abs=0.002)
    assert results.cp.tolist() == pytest.approx([curve.mean_CP[4.0]] * 2, abs=0.005)
    assert results.ct.tolist() == pytest.approx([curve.mean_CT[4.0]] * 2, abs=0.005)
    assert open_run(tmp_path / "out" / "run_018.h5").meta["plan_row"]["extra"]["turbine"] == "AFT"


def test_rm2s_tare_plans_share_a_folder(shared, tmp_path):
    plans = shared / "data" / "unh_rm2" / "test_plan"
    for plan, run in (("Tare-drag.csv", "8"), ("Tare-torque.csv", "8"), ("Tare-torque.csv", "8")):
        done = towdaq(
            "run", plans / plan, "--rig", "unh-crossflow", *SIM, "--out", tmp_path, "--runs", run
        )
        assert done.returncode == 0, done.stderr
    drag, torque = pd.read_csv(tmp_path / "results.csv").itertuples()
    assert (drag.kind, drag.thrust) == ("tare-drag", pytest.approx(46.643, rel=0.01))
    assert (torque.kind, torque.rpm) == ("tare-torque", pytest.approx(35.53, abs=0.1))
    phases = {event.detail: event.time for event in open_run(tmp_path / torque.file).events}
    assert (phases["stop"] - phases["hold"]) * torque.rpm / 60 == pytest.approx(30, abs=0.1)


def test_a_fault_ends_the_command_with_status_3(tmp_path):
    rig = write_rig(short_rig("marinlab", carriage={"tow_length": 20.0}), tmp_path)
    done = towdaq(
        "run", "demo", "--rig", rig, *SIM, "--out", tmp_path / "out", "--fault", "leak@tow+2"
    )
    assert "Humidity" in failed(done, 3)
    assert pd.read_csv(tmp_path / "out" / "results.csv").status.tolist() == ["aborted"]


def test_without_nis_driver_nothing_is_simulated(tmp_path):
    errors = failed(towdaq("run", "demo", "--rig", "marinlab", "--out", tmp_path), 2)
    assert "daq: " in errors and "NI-DAQmx" in errors
    assert "drive: " in errors and "COM3" in errors
    assert not list(tmp_path.glob("*.h5"))


def test_a_wrong_port_moves_nothing(tmp_path):
    with (
        start_tank(short_rig("marinlab-auto"), SimOptions(speed=1000)) as tank,
        socket.socket() as closed,
    ):
        closed.bind(("127.0.0.1", 0))
        port = {"devices": {"drive": {"port": f"socket://127.0.0.1:{closed.getsockname()[1]}"}}}
        rig = write_rig(Rig.model_validate(merged(tank.rig.model_dump(), port)), tmp_path)
        errors = failed(towdaq("run", "demo", "--rig", rig, "--out", tmp_path / "out"), 2)
        state = tank.state()
    assert "drive: " in errors.splitlines()[-1]
    assert (state["peak_rotor_rpm"], state["carriage_position"]) == (0, 0)


def test_check_prints_one_json_value_and_refuses_with_status_2(tmp_path):
    plan = tmp_path / "plan.csv"
    plan.write_text("Run,U,TSR\n0,0.8,5\n1,1.5,5\n2,0.6,\n", encoding="utf-8")
    done = towdaq("check", plan, "--rig", "marinlab", "--json")
    assert "run 1: thrust" in failed(done, 2) and "fastest speed" in done.stderr
    runs = [
        [run[key] for key in ("run", "kind", "speed", "tsr", "verdict")]
        for run in json.loads(done.stdout)["runs"]
    ]
    assert runs == [
        [0, "turbine", 0.8, 5, "warning"],
        [1, "turbine", 1.5, 5, "refused"],
        [2, "tare-drag", 0.6, None, "pass"],
    ]
    passed = towdaq("check", plan, "--rig", "marinlab", "--runs", "0,2")
    assert passed.returncode == 0 and "torque" in passed.stdout
    failed(towdaq("run", plan, "--rig", "marinlab", *SIM, "--out", tmp_path / "out"), 2)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--rig", "marinlb"], "marinlab"),
        (["--sim", "--fault", "leek@tow+1"], "'leak'"),
        (["--fault", "leak@tow+1"], "--sim"),
        (["--sim", "--speed", "0"], "--speed"),
        (["--sim", "--runs", "99"], "99"),
        (["--sim", "--override", "leak"], "reason"),
    ],
)
def test_bad_arguments_are_named(arguments, cause, tmp_path):
    done = towdaq("run", "demo", "--rig", "marinlab", "--out", tmp_path / "out", *arguments)
    assert cause in failed(done, 2).splitlines()[-1]
    assert not (tmp_path / "out").exists()


def test_help_lists_the_faults():
    listed = towdaq("sim", "--help").stdout
    assert [name for name in FAULTS if name not in listed] == []


def test_the_example_of_single_steps(tmp_path):
    done = subprocess.run(
        [sys.executable, ROOT / "scripts" / "single_steps.py", tmp_path],
        capture_output=True,
        encoding="utf-8",
        check=True,
    )
    assert "at 82.0 rpm" in done.stdout
    speed = open_run(*tmp_path.glob("*.h5")).series("carriage_speed")
    assert (speed.values > 0.59).sum() / 2000 == pytest.approx(10, abs=0.5)
