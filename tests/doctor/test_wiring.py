import difflib
from types import SimpleNamespace

import pytest

from daq_app.config.load import bundled_rigs, load_rig
from daq_app.config.starter import start_lab
from daq_app.doctor import present
from daq_app.doctor.wiring import save_wiring, slots_of
from daq_app.errors import InputError
from daq_app.simulation import SimOptions, start_tank


def save(path, typed):
    slots = {slot.name: slot for slot in slots_of(load_rig(path))}
    return save_wiring(path, {slots[name]: text for name, text in typed.items()})


def test_only_the_chosen_values_change(tmp_path):
    path = start_lab(tmp_path)[0]
    before = path.read_text(encoding="utf-8")
    typed = {
        "devices.drive.port": "COM9",
        "devices.drive.gear": "12,25",
        "devices.drive.rate": "102",
        "devices.daq.inputs.wave.channel": "cDAQ1Mod4/ai3",
        "devices.drive.reverse": "true",
        "channels.torque.serial": 'QT "7"',
    }
    rig = save(path, typed)
    assert rig == load_rig(path)
    assert rig.devices["drive"].reverse
    assert rig.channels["torque"].serial == 'QT "7"'
    lines = difflib.ndiff(before.splitlines(), path.read_text(encoding="utf-8").splitlines())
    changed = [" ".join(line.split()) for line in lines if line[0] in "+-"]
    assert '+ port = "COM9" # assumed' in changed
    assert "+ gear = 12.25 # published" in changed
    assert len(changed) == 8
    assert (tmp_path / "rig.toml.bak").read_text(encoding="utf-8") == before


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("devices.drive.port", "com5", "drive and wave_gauge both use COM5"),
        ("devices.drive.port", "", "drive has no address"),
        ("devices.drive.baud", "fast", "write it like 115200"),
        ("devices.drive.baud", "115.2", "write it like 115200"),
        ("devices.drive.rate", "1,000", "not '1,000'"),
        ("devices.drive.baud", "1234", "devices.drive.baud"),
        ("devices.daq.inputs.wave.channel", "cDAQ1Mod1/ai0", "both use cDAQ1Mod1/ai0"),
    ],
)
def test_a_bad_choice_leaves_the_file_as_it_was(tmp_path, name, text, words):
    path = start_lab(tmp_path)[0]
    before = path.read_bytes(), sorted(tmp_path.iterdir())
    with pytest.raises(InputError, match=words):
        save(path, {name: text})
    assert (path.read_bytes(), sorted(tmp_path.iterdir())) == before


@pytest.mark.parametrize("name", bundled_rigs())
def test_each_slot_reads_its_own_text(name):
    slots = slots_of(load_rig(name))
    assert [slot.read(slot.text) for slot in slots] == [slot.value for slot in slots]


def test_what_is_present(monkeypatch):
    port = SimpleNamespace(device="COM7", description="USB Serial Port")
    monkeypatch.setattr(present, "comports", lambda: [port])
    with start_tank(load_rig("marinlab-auto"), SimOptions()) as tank:
        options = present.find_present(tank.rig).options
    assert options["port"] == {"COM7": "USB Serial Port"}
    assert list(options["resource"]) == ["ASRL7::INSTR"]
    assert options["chassis"] == {"cDAQ1": "cDAQ-9189"}
    assert list(options["ai"]) == [f"cDAQ1Mod{m}/ai{n}" for m in (1, 2) for n in range(4)]
    assert options["ao"]["cDAQ1Mod4/ao3"] == "NI 9263"
    assert "cDAQ1Mod5/port0/line7" in options["line"]
    assert "cDAQ1Mod3/ctr0" in options["counter"]
