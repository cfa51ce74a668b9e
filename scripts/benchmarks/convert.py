"""The time and memory that a journal takes to become a run file, at two lengths of run.

The run has 8 channels at 2 kHz, a polled angle with its speed, and an ADV on its own clock, each in
blocks of 50 ms. Each conversion has a fresh process, timed after its imports. In a round the
shorter run is converted five times before the longer and five times after, so that a drift of the
PC's speed affects both. A round's run files are kept until it ends, as in a campaign, so that both
lengths take as much new room in the system's cache. The time is the median of the rounds, and
`user_s` is its part outside the operating system; the memory is the process's peak.
"""

from __future__ import annotations

import multiprocessing
import os
import shutil
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import mean, median
from typing import NamedTuple

import numpy as np
import psutil

from benchmarks._recording import header, stream
from daq_app.storage.convert import convert
from daq_app.storage.header import RateHeader
from daq_app.storage.journal import Kind, encode_block
from daq_app.storage.spool import Spool
from drivers.base import Block

_BLOCK = 0.05


class _Cost(NamedTuple):
    wall: float
    cpu: float
    user: float
    megabytes: float


def _journal(path: Path, seconds: float) -> None:
    speed = RateHeader(name="speed", units="rpm", source="drive_0", scale=1 / 6, window=0.1)
    streams = (
        stream("daq", 8, 2000.0),
        stream("drive", 1, 100.0, "polled").model_copy(update={"rates": [speed]}),
        stream("adv", 16, 200.0, "counted"),
    )
    rng = np.random.default_rng(0)
    values = [rng.normal(size=(round(it.rate * _BLOCK), it.columns)) for it in streams]
    spool = Spool(path, header(*streams))
    for number in range(round(seconds / _BLOCK)):
        stamp = (number + 1) * _BLOCK + rng.exponential(0.002)
        for index, (it, data) in enumerate(zip(streams, values, strict=True)):
            first = number * len(data)
            times = (first + np.arange(len(data))) / it.rate if it.polled else None
            parts = encode_block(index, Block(it.name, first, data, stamp, times), it.polled)
            spool.put(Kind.BLOCK, parts, it.name, len(data))
    spool.drain()
    spool.close({"status": "complete", "reason": ""})
    if spool.error:
        raise RuntimeError(spool.error)


def _peak_megabytes() -> float:
    if sys.platform == "win32":
        return float(psutil.Process().memory_info().peak_wset) / 1e6
    if sys.platform == "linux":  # Its ru_maxrss would include the parent's.
        status = Path("/proc/self/status").read_text(encoding="utf-8")
        return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def _convert(journal: Path) -> _Cost:
    start, cpu, user = time.perf_counter(), time.process_time(), os.times().user
    convert(journal, journal.with_suffix(".h5"))
    wall, cpu = time.perf_counter() - start, time.process_time() - cpu
    return _Cost(wall, cpu, os.times().user - user, _peak_megabytes())


def _once(kept: Path, out: str) -> _Cost:
    journal = Path(tempfile.mkdtemp(dir=out)) / "run.journal"
    shutil.copy(kept, journal)
    with journal.open("rb+") as file:
        os.fsync(file.fileno())
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_convert, journal).result()


def _figures(seconds: float, kept: Path, rounds: list[list[_Cost]]) -> dict[str, float]:
    return {
        "run_s": seconds,
        "journal_mb": kept.stat().st_size / 1e6,
        "convert_s": median(mean(cost.wall for cost in costs) for costs in rounds),
        "cpu_s": median(mean(cost.cpu for cost in costs) for costs in rounds),
        "user_s": median(mean(cost.user for cost in costs) for costs in rounds),
        "peak_mb": max(cost.megabytes for costs in rounds for cost in costs),
    }


def run(seconds: float = 1080.0, rounds: int = 3) -> dict[str, object]:
    """`seconds` is the length of the shorter run."""
    with tempfile.TemporaryDirectory(prefix="towdaq-convert-") as name:
        shorter, longer = Path(name) / "shorter", Path(name) / "longer"
        _journal(shorter, seconds)
        _journal(longer, 10 * seconds)
        shorts, longs = [], []
        for _ in range(rounds):
            with tempfile.TemporaryDirectory(dir=name) as out:
                before = [_once(shorter, out) for _ in range(5)]
                longs.append([_once(longer, out)])
                shorts.append(before + [_once(shorter, out) for _ in range(5)])
        short, long = _figures(seconds, shorter, shorts), _figures(10 * seconds, longer, longs)
    return {
        "short": short,
        "ten_times_longer": long,
        "time_ratio": long["convert_s"] / short["convert_s"],
        "cpu_ratio": long["cpu_s"] / short["cpu_s"],
        "user_ratio": long["user_s"] / short["user_s"],
        "memory_growth_mb": long["peak_mb"] - short["peak_mb"],
    }
