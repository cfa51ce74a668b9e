"""The ways of saving tank time, judged against the virtual tank's true rotor."""

import math
from pathlib import Path

import numpy as np
import pytest

from daq_app import InputError, Lab, Result, open_run
from daq_app.analysis.uncertainty import Term
from daq_app.config.load import load_rig
from daq_app.config.plan import make_row, parse_plan
from daq_app.config.savings import with_savings
from daq_app.engine.search import MOST_RUNS, chosen_rows
from daq_app.engine.sharing import first_tow, fullest_tow
from daq_app.results.flags import flag
from tests.rigs import short_rig

SEARCH = make_row(3, speed=0.8, tsr=1, tsr_to=8, target_u95=0.004)


def true_cp(tsr):
    return 0.4 * (tsr / 4.3) ** 2 * np.exp(1 - (tsr / 4.3) ** 2)


def measured(row, noise, flags=()):
    return Result(
        path=Path(),
        run=row.run,
        kind="turbine",
        status="complete",
        set_speed=row.speed,
        set_tsr=row.tsr,
        tsr=row.tsr,
        cp=true_cp(row.tsr) + noise.normal(0, 0.001),
        cp_budget=(Term("speed", 0.01), Term("scatter", 0.001)),
        flags=flags,
    )


def test_the_search_finds_a_curve_to_its_target_and_ends():
    noise, results = np.random.default_rng(2), []
    while rows := chosen_rows(SEARCH, results):
        results.append(measured(rows[0], noise))
    assert [result.run for result in results] == [f"3_{n + 1}" for n in range(len(results))]
    assert 7 < len(results) < MOST_RUNS
    tsrs = np.sort([result.tsr for result in results])
    assert (tsrs[0], tsrs[-1]) == (1, 8)
    near = np.abs(tsrs - 4.3) < 1
    assert near.sum() / 2 > (~near).sum() / 5, "points lie closer about the peak"


def test_a_flagged_run_is_repeated_once():
    noise, doubt = np.random.default_rng(2), (flag("unsteady-load", "It wanders"),)
    first = chosen_rows(SEARCH, [])
    results = [measured(row, noise, doubt if row.tsr == 4.5 else ()) for row in first]
    (again,) = chosen_rows(SEARCH, results)
    assert again.tsr == 4.5
    results.append(measured(again, noise, doubt))
    assert all(row.tsr != 4.5 for row in chosen_rows(SEARCH, results))


def test_choosing_turns_each_sweep_into_a_range():
    plan = parse_plan("speed,tsr\n0.6,\n0.6,2\n0.8,3\n0.6,4\n0.6,7\n0.8,5\n", "plan")
    rows = with_savings(plan, still=5, target_u95=0.01, choose=True).rows
    assert [(row.run, row.tsr, row.tsr_to, row.still) for row in rows] == [
        (0, None, None, 5),
        (1, 2, 7, 5),
        (2, 3, None, 5),
        (5, 5, None, 5),
    ]
    with pytest.raises(InputError, match="still"):
        with_savings(plan, still=-1)


def test_only_like_rows_with_room_share_a_tow():
    rig = load_rig("marinlab")
    rows = [make_row(n, speed=0.8, tsr=5, shared_revs=20) for n in range(6)]
    # 20 turns at 109 rpm take 11 s, and the tank gives 42 s.
    assert len(first_tow(rig, rows)) == 3
    assert first_tow(rig, [rows[0], rows[0], rows[1]]) == rows[:2]
    assert first_tow(rig, [rows[0], make_row(9, speed=0.6, tsr=5, shared_revs=20)]) == rows[:1]


def test_a_chosen_tow_passes_over_a_row_that_does_not_fit():
    # Six turns at TSR 0.5 take 33 s of the 42.
    rows = [make_row(n, speed=0.8, tsr=tsr, shared_revs=6) for n, tsr in enumerate([6, 4, 0.5, 5])]
    assert [row.tsr for row in fullest_tow(load_rig("marinlab"), rows)] == [4, 5, 6]


@pytest.mark.parametrize("name", ["marinlab", "marinlab-auto"])
def test_rows_share_a_tow_and_each_gets_its_result(name, tmp_path):
    plan = parse_plan("run,speed,tsr,shared_revs\n4,0.8,6.5,5\n5,0.8,5,5\n6,0.8,3,5\n", "plan")
    with Lab.open(
        short_rig(name, carriage={"tow_length": 17.5}), tmp_path, sim=True, speed=1e3
    ) as lab:
        results = lab.run(plan)
        assert lab.run(plan) == []
    assert [(result.run, result.path.name) for result in results] == [
        (n, "run_004.h5") for n in (4, 5, 6)
    ]
    assert [result.cp for result in results] == pytest.approx([0.31, 0.348, 0.16], abs=0.003)
    assert [result.ct for result in results] == pytest.approx([0.88, 0.82, 0.52], abs=0.005)
    assert all(result.revolutions >= 5 and not result.flags for result in results)


def test_settling_ends_when_the_water_is_still_and_not_before(tmp_path):
    rig = short_rig("marinlab-auto", simulation={"water": {"settle": [(0.8, 120.0)]}})
    plan = parse_plan("speed,tsr,still\n0.8,5,4\n0.8,5,4\n", "plan")
    with Lab.open(rig, tmp_path, sim=True, speed=1e3) as lab:
        first, second = (open_run(result.path).attributes for result in lab.run(plan))
    assert first["settled"] == pytest.approx(30, abs=1), "the least wait"
    # 4 mm of slosh, dying with a time constant of 20 s, is at 0.1 mm rms after this long.
    assert second["settled"] == pytest.approx(20 * math.log(4 / math.sqrt(2) / 0.1), abs=12)
    assert second["settle_still"] and "not currents" in second["settle_measured"]


def test_a_flume_run_ends_when_cp_is_known_and_takes_its_zero_from_the_zero_run(tmp_path):
    rig = short_rig("marinlab-auto", procedure={"least_duration": 12.0, "settle": 100.0})
    rig = rig.model_copy(update={"carriage": None, "wavemaker": None})
    plan = parse_plan(
        "speed,tsr,duration,target_u95\n,,2,\n0.8,5,600,0.01\n0.8,5,14,1e-9\n", "plan"
    )
    with Lab.open(rig, tmp_path, sim=True, speed=1e3) as lab:
        _, known, timed = lab.run(plan)
    assert open_run(known.path).series("torque").time[-1] < 60
    assert open_run(timed.path).series("torque").time[-1] == pytest.approx(14, abs=0.3)
    # The thrust sensor's own zero, 1.8 N, is 0.015 of Ct.
    assert (known.cp, known.ct) == pytest.approx((0.348, 0.82), abs=0.005)
    assert known.flags == ()
