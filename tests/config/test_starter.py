import csv
import re
import tomllib

import pytest

from daq_app.config.load import bundled_rigs, load_rig
from daq_app.config.plan import load_plan
from daq_app.config.starter import start_lab
from daq_app.engine.preflight import predict
from daq_app.errors import InputError
from daq_app.simulation import true_values
from scripts import rig_reference
from tests.commands import towdaq


@pytest.mark.parametrize("name", bundled_rigs())
def test_a_lab_has_the_bundled_rig_without_its_true_values_and_a_plan_that_passes(tmp_path, name):
    folder = tmp_path / "new" / "Bølge's tank"
    written = start_lab(folder, name)
    rig = load_rig(folder / "rig.toml")
    assert rig == load_rig(name).model_copy(update={"name": folder.name, "simulation": {}})
    text = (folder / "rig.toml").read_text(encoding="utf-8")
    assert "# assumed" in text
    assert "true values" not in text
    assert true_values(rig).rotors.keys() == rig.rotors.keys()
    assert not any(predict(rig, row).refusals for row in load_plan(folder / "plan.csv").rows)
    has_arduino = any(device.driver == "arduino-dht11" for device in rig.devices.values())
    assert (folder / "towdaq_guard/towdaq_guard.ino" in written) == has_arduino
    assert set(written) == {path for path in folder.rglob("*") if path.is_file()}


def test_nothing_is_overwritten_or_half_made(tmp_path):
    (tmp_path / "plan.csv").write_bytes(b"mine")
    with pytest.raises(InputError, match=r"plan\.csv is there already"):
        start_lab(tmp_path)
    (tmp_path / "plan.csv").rename(tmp_path / "towdaq_guard")
    with pytest.raises(InputError, match="Cannot write"):
        start_lab(tmp_path)
    with pytest.raises(InputError, match="did you mean 'marinlab'"):
        start_lab(tmp_path / "new", "marinelab")
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [
        ("towdaq_guard", b"mine")
    ]


def test_a_new_user_edits_rotor_gains_and_wiring_and_the_virtual_tank_follows(tmp_path):
    started = towdaq("init", "lab", cwd=tmp_path)
    assert started.returncode == 0, started.stderr
    assert "Open a terminal in the folder lab." in started.stdout
    path = tmp_path / "lab/rig.toml"
    text = path.read_text(encoding="utf-8")
    text = re.sub(r"(?s)curve = \[\n.*?\n\]", "curve = [[3, 0.2, 0.5], [5, 0.44, 0.7]]", text)
    for old, new in {
        "radius = 0.35": "radius = 0.3",
        "gain = 50.0": "gain = -80.0",
        "Mod1/ai0": "Mod1/ai3",
        "gear = 12.0": "gear = 26.0",
        "tow_length = 35.0": "tow_length = 6.0",
        "zero = 5.0": "zero = 1.0",
    }.items():
        assert old in text
        text = text.replace(old, new)
    path.write_text(text, encoding="utf-8")
    first_step = re.search(r"towdaq (run .*)", started.stdout)[1].split()
    ran = towdaq(*first_step, "--runs", "1", cwd=path.parent)
    assert ran.returncode == 0, ran.stderr
    with (path.parent / "trial/results.csv").open(encoding="utf-8-sig", newline="") as file:
        (row,) = csv.DictReader(file)
    assert [float(row[name]) for name in ("tsr", "cp", "ct")] == pytest.approx(
        [4, 0.32, 0.6], abs=0.01
    )


def test_the_rig_reference_is_current():
    page = rig_reference.PAGE.read_text(encoding="utf-8")
    assert page == rig_reference.page(), "run python scripts/rig_reference.py"


def test_the_rig_reference_has_every_key_of_the_bundled_rigs():
    def keys(table):
        for key, value in table.items():
            if isinstance(value, dict) and key not in ("simulation", "signals", "outputs"):
                yield from keys(value)
            elif not isinstance(value, dict):
                yield key

    page = rig_reference.page()
    used = {key for name in bundled_rigs() for key in keys(load_rig(name).model_dump())}
    assert len(used) > 100
    assert {key for key in used if f"| `{key}` |" not in page} == set()


def test_the_rig_references_example_can_tow(tmp_path):
    page = rig_reference.PAGE.read_text(encoding="utf-8")
    example = re.search(r"(?s)```toml\n(.*?)```", page)[1]
    (tmp_path / "rig.toml").write_text(example, encoding="utf-8")
    rig = load_rig(tmp_path / "rig.toml")
    assert rig.name == tomllib.loads(example)["name"]
    assert not any(predict(rig, row).refusals for row in load_plan("demo").rows)
    assert true_values(rig).devices.keys() == {"daq", "motor"}
