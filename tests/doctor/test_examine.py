"""The doctor against virtual tanks that are wired wrongly."""

import json

import pytest

from daq_app import Lab
from daq_app.config.load import load_rig
from daq_app.config.rig import Rig
from daq_app.doctor.examine import examine
from daq_app.doctor.ports import port_of, spelt_for
from daq_app.doctor.turning import Turned, judge_turns, turn_rotors
from daq_app.errors import InputError
from daq_app.host.claims import claim_devices
from daq_app.simulation import SimOptions, start_tank
from tests.commands import towdaq
from tests.rigs import changed_rig, merged, write_rig


def truly(**devices):
    return {"devices": devices}


def problems(report):
    return {(name, found.code): f"{found.cause} {found.mend}" for name, found in report.problems}


def test_a_sound_rig_and_its_wire_trace(tmp_path):
    trace = tmp_path / "trace.txt"
    done = towdaq("doctor", "--rig", "marinlab-auto", "--sim", "--json", "--trace", trace)
    report = json.loads(done.stdout)
    assert (done.returncode, report["problems"]) == (0, [])
    daq, drive, *_ = report["devices"]
    assert daq["identity"]["modules"]["cDAQ1Mod1"]["product"] == "NI 9237"
    assert drive["identity"]["model"] == "EPOS4"
    thrust = next(level for level in daq["levels"] if level["channel"] == "thrust")
    assert thrust["noise"] == pytest.approx(0.1, rel=0.1)
    text = trace.read_text(encoding="utf-8")
    # The read of 0x1000, and a CiA 402 servo drive's answer.
    assert "drive > 90 02 60 02 01 00 10 00" in text
    assert "drive < 90 02 00 04 00 00 00 00 92 01 02 00" in text
    assert "|MEAS?.|" in text
    assert "daq NI-DAQmx resetting cDAQ1" in text
    assert "leak_sensor >" not in text
    assert towdaq("doctor", "--rig", "marinlab", "--sim", "--trace", trace).returncode == 2
    assert trace.read_text(encoding="utf-8") == text


def test_a_dead_bridge_a_coerced_rate_and_a_slow_adapter(tmp_path):
    rig = changed_rig(
        "marinlab", devices={"daq": {"rate": 3000.0}}, simulation=truly(drive={"batching": 0.016})
    )
    done = towdaq("doctor", "--rig", write_rig(rig, tmp_path), "--sim", "--fault", "dead-channel")
    assert done.returncode == 2
    assert "Dead bridge: thrust is flat" in done.stdout
    assert "Coerced rate: The rate was coerced from 3000 to 3125 Hz" in done.stdout
    assert "Slow USB adapter" in done.stdout
    assert "latency timer" in done.stdout
    assert "3 problems to mend" in done.stdout


def test_a_missing_module_and_wrong_bauds():
    simulation = truly(
        daq={"modules": {"cDAQ1Mod2": "empty"}},
        drive={"baud": 38400},
        leak_sensor={"baud": 115200},
        wave_gauge={"baud": 9600},
    )
    found = problems(examine(changed_rig("marinlab", simulation=simulation), sim=True))
    assert "cDAQ1Mod2/ai0" in found.pop(("daq", "missing-module"))
    assert "devices.drive.baud = 38400" in found.pop(("drive", "wrong-baud"))
    assert "devices.leak_sensor.baud = 115200" in found.pop(("leak_sensor", "wrong-baud"))
    assert "devices.wave_gauge.baud = 9600" in found.pop(("wave_gauge", "wrong-baud"))
    assert not found


@pytest.fixture(scope="module")
def tank():
    with start_tank(load_rig("marinlab"), SimOptions(1000)) as tank:
        yield tank


@pytest.mark.parametrize(("other", "key"), [("leak_sensor", "port"), ("wave_gauge", "resource")])
def test_swapped_ports_are_named_and_nothing_moves(tank, other, key):
    right = {name: port_of(tank.rig.devices[name]) for name in ("drive", other)}
    swapped = {"drive": {"port": right[other]}, other: {key: spelt_for(key, right["drive"])}}
    rig = Rig.model_validate(merged(tank.rig.model_dump(), {"devices": swapped}))
    found = problems(examine(rig))
    assert f'devices.drive.port = "{right["drive"]}"' in found.pop(("drive", "swapped-ports"))
    assert getattr(tank.rig.devices[other], key) in found.pop((other, "swapped-ports"))
    assert not found
    state = tank.state()
    assert (state["peak_rotor_rpm"], state["drive_enabled"], state["edges"]) == (0, False, [])
    assert not state["dead_man_line"]


def test_a_rig_that_is_in_use_is_left_alone(tank):
    with claim_devices(tank.rig), pytest.raises(InputError, match="another towdaq"):
        examine(tank.rig)


def test_turning_shows_a_wrong_gear_and_direction(tmp_path):
    rig = changed_rig("marinlab", simulation=truly(drive={"gear": 12.25, "reverse": True}))
    with Lab.open(rig, tmp_path, sim=True, speed=1000) as lab:
        (turned,) = turn_rotors(lab)
        assert not lab.status.moving
    direction, gear = judge_turns(rig, turned, turned.seen, forward=turned.seen > 0).findings
    assert direction.mend == "Set devices.drive.reverse = true"
    assert gear.cause.startswith(
        ("Wrong gear ratio: it is about 12.2", "Wrong gear ratio: it is about 12.3")
    )


def test_a_count_by_eye_need_not_be_exact():
    rig, turned = load_rig("marinlab"), Turned("rotor", 5.13, None)
    assert judge_turns(rig, turned, 5.1, forward=True).ok
    assert judge_turns(rig, turned, 0, forward=True).findings[0].code == "no-turn"
