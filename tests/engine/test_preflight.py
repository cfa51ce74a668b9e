import math
import re

import pytest

from daq_app.config.load import load_rig
from daq_app.config.plan import load_plan, make_row, parse_plan
from daq_app.config.rig import Rig
from daq_app.config.savings import with_savings
from daq_app.engine.preflight import admit, loads, predict, support_drag
from daq_app.errors import InputError
from tests.rigs import changed_rig

SPEEDS = (0.2, 0.4, 0.6, 0.8, 1.0)


@pytest.fixture(scope="module")
def marinlab():
    return load_rig("marinlab")


def test_marinlabs_expected_load_table(marinlab):
    rotor = marinlab.rotors["rotor"]
    tower = rotor.model_copy(update={"support": {"tower": rotor.support["tower"]}})
    found = [
        [support_drag(marinlab, tower, u, blades=False) for u in SPEEDS],
        [loads(marinlab, rotor, make_row(0, speed=u)).thrust for u in SPEEDS],
        [loads(marinlab, rotor, make_row(0, speed=u, tsr=7)).thrust for u in SPEEDS],
    ]
    published = [
        [0.90, 3.60, 8.09, 14.38, 22.48],
        [1.03, 4.11, 9.24, 16.42, 25.66],
        [7.35, 29.40, 66.15, 117.60, 183.75],
    ]
    for ours, theirs in zip(found, published, strict=True):
        assert ours == pytest.approx(theirs, abs=0.015)


@pytest.mark.parametrize(
    ("shape", "rpms", "torques"),
    [
        (
            {"type": "axial", "radius": 0.25},
            (120, 150, 192, 228, 270, 300),
            (3.52, 2.81, 2.20, 1.85, 1.56, 1.41),
        ),
        (
            {"type": "crossflow", "radius": 0.215, "height": 0.323},
            (48, 90, 132, 180, 222, 264),
            (6.22, 3.32, 2.26, 1.66, 1.34, 1.13),
        ),
    ],
)
def test_safls_torque_table(marinlab, shape, rpms, torques):
    table = marinlab.model_dump()
    table |= {"carriage": None, "water": {"density": 1000.0}}
    table["rotors"]["rotor"] |= shape | {"curve": [(1.0, 0.45, 0.8), (8.0, 0.45, 0.8)]}
    flume = Rig.model_validate(table)
    found = [predict(flume, make_row(0, speed=1.0, rpm=rpm)).loads["rotor"].torque for rpm in rpms]
    assert found == pytest.approx(torques, abs=0.006)


@pytest.mark.parametrize("tsr", [0.5, 3, 5, 7.5])
def test_marinlab_warns_at_its_top_speed_and_refuses_beyond(marinlab, tsr):
    assert predict(marinlab, make_row(0, speed=0.6, tsr=max(tsr, 1))).verdict == "pass"
    top = predict(marinlab, make_row(0, speed=0.8, tsr=tsr))
    assert top.verdict == "warning"
    assert "thrust" in top.warnings[0]
    beyond = predict(marinlab, make_row(7, speed=1.5, tsr=tsr))
    assert any(text.startswith("run 7: thrust") for text in beyond.refusals)
    fastest = float(re.search(r"would pass is ([\d.]+) m/s", beyond.refusals[-1])[1])
    assert not predict(marinlab, make_row(0, speed=fastest, tsr=tsr)).refusals
    assert predict(marinlab, make_row(0, speed=fastest + 0.01, tsr=tsr)).refusals


@pytest.mark.parametrize(("period", "published"), [(1.6, 151.64), (2.5, 160.04)])
def test_wave_loads_come_near_marinlabs_largest_forces(marinlab, period, published):
    row = make_row(0, speed=0.8, tsr=5, wave_height=0.1, wave_period=period)
    assert predict(marinlab, row).loads["rotor"].peak_thrust == pytest.approx(published, rel=0.06)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ({"speed": 0.6, "tsr": 5, "rpm": 100}, "means 81.9 rpm"),
        ({"rpm": 400}, "400 rpm"),
        ({"speed": 6}, "carriage's 5"),
        ({"speed": 4.5}, "cannot reach"),
        ({"speed": 0.3, "wave_height": 0.6, "wave_period": 3}, "wavemaker's 0.5"),
        ({"speed": 0.3, "wave_height": 0.3, "wave_period": 0.8}, "breaks"),
    ],
)
def test_refusals_name_their_cause(marinlab, row, cause):
    assert cause in " ".join(predict(marinlab, make_row(0, **row)).refusals)


def test_a_refused_row_is_named_by_its_file_and_row(marinlab, tmp_path):
    plan = parse_plan("Forsøk\nrun;speed;tsr;rpm\n1;0,6;5;\n\nB2;0,6;5;100\n", "min plan.csv")
    plan = with_savings(plan.select("b2"), still=10)
    with pytest.raises(InputError, match=r"^min plan.csv, row 5, run B2: .* the column rpm"):
        admit(marinlab, plan.rows, tmp_path, plan)


def test_a_tow_or_a_rotor_that_the_tank_cannot_hold():
    row = make_row(0, speed=0.6, tsr=5)
    short, shallow = (
        changed_rig("marinlab", tank=tank) for tank in ({"length": 25}, {"depth": 1.3})
    )
    assert predict(short, row).refusals == (
        "run 0: the rig's tow_length of 35 m is more than its tank's 25",
    )
    assert "does not fit" in predict(shallow, row).warnings[0]


def test_generated_power_needs_the_dump_resistor(marinlab):
    bare = marinlab.supply.model_copy(update={"dump_resistor": None})
    found = predict(marinlab.model_copy(update={"supply": bare}), make_row(0, speed=0.6, tsr=5))
    assert "generated power" in found.refusals[0]


def test_times_follow_the_tank(marinlab):
    found = predict(marinlab, make_row(0, speed=0.8, tsr=5))
    assert found.steady_time == pytest.approx(35 / 0.8 - 0.8 / 0.5)
    assert found.loads["rotor"].motor_rpm == pytest.approx(12 * 5 * 0.8 / 0.35 * 30 / math.pi)
    assert predict(marinlab, make_row(0, rpm=60, revs=4)).steady_time == pytest.approx(4)


def test_a_plan_too_large_for_the_disk_is_refused(marinlab, tmp_path):
    rows = [make_row(0, kind="zero", duration=36000)] * 200
    levels = marinlab.interlocks.model_copy(update={"disk_trip": 1e9})
    with pytest.raises(InputError, match="Make room"):
        admit(marinlab.model_copy(update={"interlocks": levels}), rows, tmp_path / "new" / "deep")


@pytest.mark.parametrize("plan", ["demo", "marinlab-u1", "marinlab-u2", "marinlab-u3"])
@pytest.mark.parametrize("rig", ["marinlab", "marinlab-auto"])
def test_bundled_plans_pass(rig, plan):
    facility = load_rig(rig)
    assert [text for row in load_plan(plan).rows for text in predict(facility, row).refusals] == []


@pytest.mark.parametrize(
    ("folder", "rig"),
    [("unh_mhkf1", "unh-axial"), ("unh_rm2", "unh-crossflow"), ("unh_rvat", "unh-crossflow")],
)
def test_unhs_own_plans_pass(shared, folder, rig):
    facility = load_rig(rig)
    plans = sorted((shared / "data" / folder / "test_plan").glob("*.csv"))
    rows = [row for plan in plans for row in load_plan(plan).rows]
    assert len(rows) > 200
    assert [text for row in rows for text in predict(facility, row).refusals] == []
