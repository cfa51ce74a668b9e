import re

import pytest
from pydantic import ValidationError

from daq_app.config.explain import explain
from daq_app.config.load import bundled_rigs, dump_rig, load_rig
from daq_app.config.rig import Tank
from daq_app.errors import InputError

RIG = """\
format_version = 1
name = "Bølgetank"  # 16 °C
tank = { width = 3.0, depth = 2.2 }
[rotors.rotor]
type = "axial"
radius = 0.35
hub_depth = 1
inertia = 0.05
max_rpm = 300
curve = [[0, 0, 0.1], [5, 0.35, 0.8]]
[carriage]
mode = "manual"
max_speed = 5
acceleration = 0.5
tow_length = 35
[procedure]
settle = 420
[devices.daq]
driver = "ni-cdaq"
chassis = "cDAQ1"
inputs.torque = { kind = "bridge", channel = "cDAQ1Mod1/ai0" }
[devices.drive]
driver = "epos4"
port = "COM3"
gear = 12
reverse = false
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        path = tmp_path / "vår rigg.toml"
        path.write_bytes(text.encode(encoding))
        return load_rig(path)

    return load


@pytest.mark.parametrize("name", bundled_rigs())
def test_a_bundled_rig_is_dumped_and_loaded_back_equal(load, name):
    rig = load_rig(name)
    assert load(dump_rig(rig)) == rig


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(load, encoding):
    rig = load(RIG.replace("\n", "\r\n"), encoding)
    assert (rig.name, rig.tank.depth, rig.devices["drive"].gear) == ("Bølgetank", 2.2, 12)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("radius", "radios", "rotors.rotor.radios: unknown key; did you mean 'radius'?"),
        ("[procedure]", "[proceedure]", "proceedure: unknown key; did you mean 'procedure'?"),
        ("max_speed", "maxspeed", "carriage.maxspeed: unknown key; did you mean 'max_speed'?"),
        ("gear", "gears", "devices.drive.gears: unknown key; did you mean 'gear'?"),
        ("reverse", "chassis", "devices.drive.chassis: unknown key; choose from driver,"),
        ("kind =", "exitation = 5, kind =", "did you mean 'excitation'"),
        ("channel =", "chanel =", "daq.inputs.torque.chanel: unknown key; did you mean 'channel'?"),
        ('"epos4"', '"epos"', "drive.driver: unknown driver 'epos'; did you mean 'epos4'?"),
        ('driver = "epos4"', "", "devices.drive.driver: missing; choose from"),
        ('"manual"', '"manuel"', "carriage.mode: 'manuel' is not known; did you mean 'manual'?"),
        ('mode = "manual"', "", "carriage.mode: missing"),
        ('"axial"', '"hawt"', "rotors.rotor.type: must be 'axial' or 'crossflow', not 'hawt'"),
        ("inertia = 0.05", "", "rotors.rotor.inertia: missing"),
        ("= 300", "= true", "rotors.rotor.max_rpm: must be a number, not true"),
        ("= 300", "= false", "rotors.rotor.max_rpm: must be a number, not false"),
        ("= 300", '= "300"', "max_rpm: must be a number, not the text '300'"),
        ("= 12", '= "12"', "devices.drive.gear: must be a number, not the text"),
        ("[5, ", '["5", ', "rotors.rotor.curve, item 2, item 1: must be a number"),
        ("false", '"no"', "devices.drive.reverse: must be true or false"),
        ("= 300", "= nan", "max_rpm: must be a finite number"),
        ("= 300", "= -3", "max_rpm: must be more than 0, not -3"),
        ("= 420", "= -1", "procedure.settle: must be at least 0"),
        ("= 420", "= [[0.6, -1]]", "procedure.settle, item 1, item 2: must be at least 0"),
        ("= 420", "= [[2, 1], [1, 1]]", "procedure.settle: the first column must rise"),
        ("rotors.rotor", 'rotors."my rotor"', "rotors.my rotor: 'my rotor' cannot be a name"),
        ("inputs.torque", "inputs.torq", "rotors.rotor.torque: no device gives the channel"),
        ("= 0.35", "= 0,35", "line 6: 'radius = 0,35' is not valid TOML: write decimals with a"),
        ("= 0.35", '= "0,35"', "radius: must be a number, not '0,35'; write decimals with a point"),
        ("0.35, 0.8]", "0,35, 0,8]", "has 5 numbers where 3 belong; write decimals with a point"),
        ("= 0.35", "= 0.35 m", "without its unit"),
        ('"COM3"', "COM3", "line 24: 'port = COM3' is not valid TOML: put text in quotes"),
        ('"COM3"', '"\\\\.\\COM3"', "single quotes"),
        ("gear = 12", "gear = 12\ngear = 6", "line 26: 'gear = 6' is not valid TOML: it is given"),
        ("version = 1", "version = 2\nnew = 1", "format_version 2 is newer"),
        ("version = 1", "version = 2\nnew = ?", "format_version 2 is newer"),
        ("version = 1", "version = true", "format_version: must be a whole number"),
        ("= 300", "= " + "[" * 5000, "nested too deeply"),
        ("# 16", "#" * 1_000_000, "limit of 1 MB"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(load, old, new, message):
    assert old in RIG
    with pytest.raises(InputError, match=f"vår rigg.toml.*{re.escape(message)}"):
        load(RIG.replace(old, new, 1))


def test_a_channel_in_a_unit_that_its_use_would_ignore_is_refused(load):
    assert load(RIG + '[channels.torque]\nunits = "Nm"').channel("torque").units == "Nm"
    for unit in ("mN m", "kgm", "N"):
        with pytest.raises(InputError, match=rf"channels\.torque\.units: .* N m, not '{unit}'"):
            load(RIG + f'[channels.torque]\nunits = "{unit}"')


def test_an_unknown_name_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean 'marinlab'"):
        load_rig("marinlb")


def test_explain_places_a_table_under_its_prefix():
    with pytest.raises(ValidationError) as caught:
        Tank.model_validate({"width": 1, "dept": 1})
    error = explain(caught.value, Tank, "rig.toml", ("simulation",))
    assert str(error) == "rig.toml: simulation.dept: unknown key; did you mean 'depth'?"
