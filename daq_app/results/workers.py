"""Shares jobs among the cores.

The other processes are started with `python -m`. Those of `multiprocessing` would run the user's
script again unless it had a main guard.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue

from daq_app.results.job import Job, Outcome

BYTES_A_WORKER = 100_000_000
"""Less than this is reduced in the time that a process takes to start."""


def do_all(jobs: Sequence[Job], done: Callable[[Job, Outcome], None], cores: int | None) -> None:
    """`done` is called on this thread, in any order."""
    worth = min(len(jobs), sum(job.size for job in jobs) // BYTES_A_WORKER)
    helpers = (min(cores, len(jobs)) if cores else min(os.cpu_count() or 1, worth)) - 1
    waiting = deque(jobs)
    finished: SimpleQueue[tuple[Job, Outcome | None]] = SimpleQueue()
    with ThreadPoolExecutor(max(helpers, 1)) as pool:
        try:
            for _ in range(helpers):
                pool.submit(_delegate, waiting, finished)
            for _ in jobs:
                job = _take(waiting) if finished.empty() else None
                job, outcome = (job, None) if job else finished.get()
                done(job, outcome or job.do())
        finally:
            waiting.clear()


def _take(waiting: deque[Job]) -> Job | None:
    with suppress(IndexError):
        return waiting.popleft()
    return None


def _delegate(waiting: deque[Job], finished: SimpleQueue[tuple[Job, Outcome | None]]) -> None:
    """Feed one process. If it fails, its job goes back undone and the others do the rest."""
    paths = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "daq_app.results.workers"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)},
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    ) as process:
        assert process.stdin and process.stdout
        ready = process.stdout.readline()
        while ready and (job := _take(waiting)):
            outcome = None
            try:
                process.stdin.write(pickle.dumps(job))
                process.stdin.flush()
                outcome = pickle.load(process.stdout)
            finally:
                finished.put((job, outcome))


def _serve() -> None:
    print("ready", flush=True)
    with suppress(EOFError):
        while True:
            sys.stdout.buffer.write(pickle.dumps(pickle.load(sys.stdin.buffer).do()))
            sys.stdout.buffer.flush()


if __name__ == "__main__":
    _serve()
