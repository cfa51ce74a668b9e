"""The tank time that a Cp curve at 0.8 m/s costs on the virtual MarinLab, and how right it is.

The peer is the thesis's sweep: 15 TSRs from 0.5 to 7.5, a tow each, with 7-minute waits. Each
measure is tried alone on the first seed, and all together on every seed. A curve is the one that
the report draws, and its error is against the tank's true curve, which the planner never sees.
For every plan the drive and the second wave gauge are polled slowly, which only saves computing.

Stopping when Cp is known needs a flume, so it is tried at one point on the virtual Ifremer.
"""

from __future__ import annotations

import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks._rigs import changed_rig
from daq_app import Lab, open_run
from daq_app.analysis.curves import smooth_curve
from daq_app.config.load import load_rig
from daq_app.config.plan import Plan, make_row
from daq_app.config.rig import Rig
from daq_app.config.savings import with_savings
from daq_app.simulation import SimOptions, start_tank, true_values
from drivers.base import Floats

SPEED = 0.8
TSRS = np.linspace(0.5, 7.5, 701)
SWEEP = Plan("sweep", tuple(make_row(n, speed=SPEED, tsr=0.5 * (n + 1)) for n in range(15)))
STILL, REVS, TARGET = 100.0, 3.0, 0.0005
FLUME_TSR, FLUME_TARGET = 4.0, 0.002
PLANS = {
    "sweep": SWEEP,
    "settle_by_measurement": with_savings(SWEEP, still=STILL),
    "shared_tows": with_savings(SWEEP, shared_revs=REVS),
    "chosen_runs": with_savings(SWEEP, target_u95=TARGET, choose=True),
    "all": with_savings(SWEEP, STILL, REVS, TARGET, choose=True),
}
_JUDGED = ("tank_minutes", "rms_error", "peak_tsr_error")


def _second_rotor(folder: Path) -> Path:
    """A smooth rotor that peaks at Cp 0.33 near TSR 4.3, between the sweep's points."""
    tsr = np.arange(0.05, 9, 0.05)
    cp = (
        0.33 * (tsr / 4.3) ** 2 * np.exp(1 - (tsr / 4.3) ** 2) - 0.002 * np.maximum(tsr - 5, 0) ** 3
    )
    ct = 0.15 + 0.7 * np.tanh((tsr / 4) ** 2)
    path = folder / "rotor.csv"
    np.savetxt(path, np.c_[tsr, cp, ct], delimiter=",", header="tsr,cp,ct", comments="")
    return path


def _true_cp(rig: Rig, curve: Path | None, tsrs: Floats) -> Floats:
    (rotor,) = true_values(rig, curve).rotors.values()
    rows = min(rotor.curves, key=lambda each: abs(each.speed - SPEED)).rows
    return np.interp(tsrs, [row[0] for row in rows], [row[1] for row in rows])


def _stop_when_known() -> dict[str, float]:
    rig = load_rig("ifremer")
    point = make_row(1, speed=SPEED, tsr=FLUME_TSR, target_u95=FLUME_TARGET)
    with (
        tempfile.TemporaryDirectory() as out,
        Lab.open(rig, out, sim=True, speed=10_000, watcher=lambda _: None) as lab,
    ):
        _, result = lab.run(Plan("point", (make_row(0, kind="zero", duration=10), point)))
        seconds = float(open_run(result.path).series("torque").time[-1])
    return {
        "target_u95": FLUME_TARGET,
        "seconds": seconds,
        "time_ratio": seconds / rig.procedure.duration,
        "cp_error": result.cp - float(_true_cp(rig, None, np.array([result.tsr]))[0]),
    }


def _campaign(plan: str, curve: Path | None, seed: int) -> dict[str, float]:
    rig = changed_rig("marinlab", devices={"drive": {"rate": 20.0}, "wave_gauge": {"rate": 1.0}})
    assert rig.carriage
    truth = _true_cp(rig, curve, TSRS)
    with (
        tempfile.TemporaryDirectory() as out,
        start_tank(rig, SimOptions(speed=10_000, seed=seed, curve=curve)) as tank,
        Lab.open(tank.rig, out, watcher=lambda _: None) as lab,
    ):
        results = lab.run(PLANS[plan])
        seconds = tank.state()["time"]
    tows = len({result.path for result in results})
    smoothed = smooth_curve(*np.array([(r.tsr, r.cp) for r in results if np.isfinite(r.cp)]).T)
    assert smoothed and smoothed.peak
    found = np.interp(TSRS, smoothed.x, smoothed.y)
    figures = {
        # The virtual operator's return takes no time, so it is added.
        "tank_minutes": (seconds + tows * rig.carriage.tow_length / rig.carriage.return_speed) / 60,
        "tows": tows,
        "points": len(results),
        "rms_error": float(np.sqrt(np.mean((found - truth) ** 2))),
        # The curve's points are 0.012 apart, so further digits would mean nothing.
        "peak_tsr_error": round(abs(smoothed.peak[0] - float(TSRS[truth.argmax()])), 3),
    }
    print(plan, curve, seed, figures, file=sys.stderr, flush=True)
    return figures


def run(seeds: int = 10, alone: int = 1, workers: int = 2) -> dict[str, Any]:
    """`alone` is the number of seeds on which each measure is also tried by itself."""
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(workers) as pool:
        rotors = {"marinlab": None, "smooth": _second_rotor(Path(folder))}
        counts = {plan: seeds if plan in ("sweep", "all") else alone for plan in PLANS}
        pending = {
            (rotor, plan, seed): pool.submit(_campaign, plan, curve, seed)
            for seed in range(seeds)
            for rotor, curve in rotors.items()
            for plan in PLANS
            if seed < counts[plan]
        }
        done = {key: future.result() for key, future in pending.items()}
    figures: dict[str, Any] = {}
    for rotor in rotors:
        figures[rotor] = table = {}
        for plan in filter(counts.get, PLANS):
            trials = [done[rotor, plan, seed] for seed in range(counts[plan])]
            table[plan] = {key: float(np.mean([t[key] for t in trials])) for key in trials[0]}
            table[plan] |= {f"worst_{key}": max(t[key] for t in trials) for key in _JUDGED}
            table[plan]["time_ratio"] = table[plan]["tank_minutes"] / table["sweep"]["tank_minutes"]
    return figures | ({"stop_when_known": _stop_when_known()} if alone else {})
