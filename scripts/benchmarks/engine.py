"""The engine's share of a core on MarinLab's rig, and its memory over long and many runs."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import psutil

from benchmarks._rigs import changed_rig
from daq_app import Lab
from daq_app.config.plan import Plan, make_row
from daq_app.simulation import SimOptions, start_tank


def engine_process() -> psutil.Process:
    children = [c for c in psutil.Process().children(True) if c.status() != psutil.STATUS_ZOMBIE]
    return [child for child in children if "daq_app.host" in child.cmdline()][-1]


def core_share(work: Callable[[], object]) -> float:
    """The engine's, in per cent, while `work` is done."""
    engine = engine_process()
    engine.cpu_percent()
    work()
    return engine.cpu_percent()


def _cpu() -> float:
    with (
        tempfile.TemporaryDirectory() as out,
        start_tank(changed_rig("marinlab"), SimOptions(real_time=True)) as tank,
        Lab.open(tank.rig, out, watcher=lambda _: None) as lab,
    ):
        lab.monitor()
        return core_share(lambda: lab.tow(0.8, 5, settle=0))


def _memory(plan: Plan) -> dict[str, float]:
    """MB: a tenth and nine tenths of the way through, and the most, conversion included."""
    rig = changed_rig("marinlab", procedure={"zero": 0.2})
    with (
        tempfile.TemporaryDirectory() as out,
        Lab.open(rig, out, sim=True, speed=10_000, watcher=lambda _: None) as lab,
        ThreadPoolExecutor(1) as pool,
    ):
        engine, sizes = engine_process(), []
        running = pool.submit(lab.run, plan)
        while not wait([running], timeout=0.1).done:
            sizes.append(engine.memory_info().rss / 1e6)
        running.result()
    return {"early": sizes[len(sizes) // 10], "late": sizes[-len(sizes) // 10], "most": max(sizes)}


def run(hours: float = 3, runs: int = 500, cpu: bool = True) -> dict[str, Any]:
    figures: dict[str, Any] = {"core_percent": _cpu()} if cpu else {}
    if hours:
        long = Plan("long", (make_row(0, rpm=100, duration=hours * 3600),))
        figures[f"megabytes_over_{hours:g}_hours"] = _memory(long)
    if runs:
        many = Plan("many", tuple(make_row(n, rpm=20, duration=0.5) for n in range(runs)))
        figures[f"megabytes_over_{runs}_runs"] = _memory(many)
    return figures
