"""Results against the truth of made-up runs."""

import math

import numpy as np
import pytest
from pytest import approx

from daq_app.results.campaign import Options, reduce_campaign
from tests.results.synthetic import AUTO, CROSSFLOW, DENSITY, MANUAL, Tow, flags, rig

TOWS = {
    "by hand": {},
    "a wait longer than the tow": {"wait": 120},
    "no wait": {"wait": 0},
    "eight steady seconds": {"rig": AUTO, "speed": 2.0, "tsr": 4.0, "length": 24.5},
    "short waves": {"wave_period": 1.0},
    "long waves": {"wave_period": 3.0},
    "hardly turning": {"speed": 0.6, "tsr": 0.5, "cp": 0.01, "ct": 0.15, "length": 35},
    "motoring": {"speed": 0.6, "tsr": 12.0, "cp": -0.7},
    "parked": {"tsr": 0.0, "cp": 0.0, "ct": 0.15},
    "cross-flow": {"rig": CROSSFLOW, "speed": 1.0, "tsr": 1.0, "ripple": 0.9, "length": 24.5},
    "no noise at all": {"noise": (0, 0), "turbulence": 0, "ripple": 0, "overshoot": 0},
    "scripted, by hand": {"record": True},
    "scripted, in waves": {
        "record": True,
        "wave_period": 2.0,
        "set_points": ("wave_height=0.1 wave_period=2.0", "speed=0.8"),
    },
    "scripted, driven": {"record": True, "rig": AUTO},
}


@pytest.mark.parametrize("case", TOWS)
def test_a_tow_gives_its_truth_back(reduced, case):
    tow = Tow(**TOWS[case])
    result = reduced(tow)
    assert (result.tsr, result.cp, result.ct) == approx((tow.tsr, tow.cp, tow.ct), abs=0.003)
    start, end = tow.steady
    assert start <= result.window_start < result.window_end <= end
    assert result.window_end - result.window_start > 0.6 * (end - start)
    assert result.speed_source == ("nominal" if tow.rig is MANUAL else "measured")
    assert result.flags == ()


def test_the_other_columns_agree_with_their_definitions(reduced):
    result = reduced(turbulence=0, overshoot=0)
    force = 0.5 * DENSITY * math.pi * 0.35**2 * 0.8**2
    assert result.thrust == approx(0.8 * force + 32 * 0.8**2, rel=1e-3)
    assert result.power == approx(0.35 * force * 0.8, rel=1e-3)
    assert result.torque == approx(result.power / (5 * 0.8 / 0.35), rel=1e-3)
    assert result.cq == approx(0.35 / 5, rel=1e-3)
    assert (result.thrust_zero, result.torque_zero) == approx((3.0, -0.2), rel=0.01)
    assert result.revolutions == approx(round(result.revolutions), abs=0.011)
    assert (result.reynolds, result.froude) == approx((491228, 0.17221), rel=1e-4)
    assert result.blockage == approx(0.058, abs=5e-4)


def test_corrected_values_stand_beside_the_uncorrected(reduced):
    # The published MHKF1 run: Re_dep_4.0, run 0.
    mhkf1 = {"speed": 1.099945, "tsr": 4.000226, "cp": 0.417551, "ct": 0.711543}
    result = reduced(rig=AUTO, turbulence=0, overshoot=0, **mhkf1)
    corrected = result.speed_open, result.tsr_open, result.cp_open, result.ct_open
    assert corrected == approx((1.129280, 3.896314, 0.385849, 0.675056), rel=5e-4)
    assert result.speed / result.speed_closed == approx(0.975225, rel=1e-4)
    stated = reduced(options=Options(blockage=0.17), turbulence=0, overshoot=0)
    assert stated.speed / stated.speed_closed == approx(0.948526, rel=1e-4)


@pytest.mark.parametrize(("tsr", "cp"), [(5.0, 0.35), (9.0, -0.1)])
def test_without_a_thrust_sensor_the_torque_shows_the_tow(reduced, tsr, cp):
    result = reduced(rig=rig({"thrust": None}), tsr=tsr, cp=cp)
    assert result.cp == approx(cp, abs=0.003)
    assert math.isnan(result.ct)
    assert result.flags == ()


def test_one_newton_of_tare_drag(reduced):
    result = reduced(kind="tare-drag", speed=0.2, drag=25.0, length=8)
    assert result.thrust == approx(1.0, abs=0.02)
    area = 0.05 + math.pi / 4 * 0.095**2
    assert result.cd == approx(25 / (0.5 * DENSITY * area), rel=0.02)
    assert np.isnan([result.cp, result.ct, result.tsr]).all()


def test_a_zero_run_reports_the_drift(reduced):
    result = reduced(kind="zero", drift=(0.25, 0.0))
    assert (result.thrust_drift, result.flags) == (approx(0.2, abs=0.03), ())


def test_in_a_flume_the_calibration_stands_for_the_zero(reduced):
    result = reduced(rig=rig(carriage=None))
    assert flags(result) == {"no-zero"}
    assert result.thrust == approx(0.8 * 123.02 + 20.48 + 3.0, rel=0.005)


@pytest.mark.parametrize("on", [MANUAL, AUTO], ids=["by hand", "driven"])
def test_a_scripted_recording_is_treated_by_what_moved(reduced, on):
    towed = reduced(rig=on, record=True, kind="tare-drag", drag=50.0)
    assert (towed.kind, towed.thrust) == ("record", approx(32.0, abs=0.1))
    spun = reduced(rig=on, record=True, kind="tare-torque", rpm=50.0)
    assert (spun.rpm, spun.torque) == approx((50, -0.07), rel=0.01)
    idle = reduced(rig=on, record=True, kind="zero")
    assert np.isnan([towed.cp, spun.cp, spun.speed, idle.cp, idle.speed]).all()
    # Nothing says that the rotor was off the rig.
    assert reduced(rig=on).tare_drag_source == "rig"


def test_a_script_that_set_two_speeds_by_hand_gets_no_coefficients(reduced):
    result = reduced(record=True, set_points=("speed=0.6", "speed=0.8"))
    assert (flags(result), result.thrust) == ({"no-speed"}, approx(118.9, abs=0.5))
    assert math.isnan(result.cp)


def test_marinlabs_rule_is_a_fixed_part_of_the_record(reduced):
    tow = Tow(length=35)
    result = reduced(tow, Options(window="32-70"))
    window = result.window_start, result.window_end
    assert window == approx((0.32 * tow.time[-1], 0.70 * tow.time[-1]), abs=0.01)
    assert (result.window_method, result.cp) == ("32-70", approx(0.35, abs=0.003))


def test_least_slope_needs_thirty_steady_seconds(reduced):
    long = reduced(options=Options(window="least-slope"), length=60)
    assert (long.window_method, long.window_end - long.window_start) == ("least-slope", approx(30))
    assert reduced(options=Options(window="least-slope")).window_method == "auto"


def test_a_flow_sensor_can_give_the_inflow(reduced):
    def add_probe(time, channels):
        channels["u"] = channels["carriage_speed"] * 1.1

    result = reduced(rig=AUTO, spoil=add_probe, options=Options(inflow="u"))
    assert (result.speed, result.cp) == approx((0.88, 0.35 / 1.1**3), abs=0.002)


def test_the_budget_shows_which_term_rules(reduced):
    result = reduced(rig=rig(carriage={"mode": "manual", "speed_uncertainty": 0.01}))
    assert (result.cp_budget[0].name, result.cp_budget[0].error) == ("speed", approx(0.0105, 0.01))
    assert result.ct_budget[0].error == approx(0.016, rel=0.01)
    assert (result.cp_dof, result.cp_u95) == approx((8, 2.306 * 0.0105), rel=0.03)
    assert reduced(turbulence=0.1).cp_budget[0].name == "scatter"


def test_the_interval_holds_the_truth_in_90_to_99_runs_of_100(tmp_path):
    """Each run draws its own sensor and speed errors, of the sizes that its rig states."""
    random, tows = np.random.default_rng(5), []
    for seed in range(200):
        # Each term rules in some of the runs.
        slip, (force, torque) = (
            random.choice([0, 0.002]),
            random.choice([0, 1]) * np.array([3, 0.1]),
        )
        base = AUTO if seed % 2 else MANUAL
        size = 0.2 if seed % 2 else 0.1
        carriage = base["carriage"] | {"speed_uncertainty": slip}
        force, torque = force * size, torque * size
        tow = Tow(
            rig=base | {"carriage": carriage},
            seed=seed,
            run=seed,
            tsr=random.uniform(3, 7),
            wave_period=random.uniform(1, 2.5) if seed % 5 == 0 else None,
            turbulence=random.uniform(0.01, 0.06),
            memory=random.uniform(0.05, 0.5),
            uncertainty=(force, torque),
            # Once in the run, and once in the tare that the rig states.
            error=tuple(random.normal(0, [force, torque], (2, 2)).sum(axis=0)),
            drift=tuple(random.normal(0, [0.2, 0.005])),
            speed_error=random.normal(0, slip),
            rate=100.0,
        )
        tow.write_quickly(tmp_path)
        tows.append(tow)
    results = reduce_campaign(tmp_path).results
    for name in ("cp", "ct"):
        held = [
            abs(getattr(result, name) - getattr(tow, name)) <= getattr(result, f"{name}_u95")
            for tow, result in zip(tows, results, strict=True)
        ]
        assert 0.90 <= np.mean(held) <= 0.99
    assert not any(flags(result) & {"no-window", "repeats"} for result in results)
