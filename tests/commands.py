"""Runs towdaq as a user does, in a process of its own."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil

TOWDAQ = [sys.executable, "-m", "daq_app"]


def towdaq(*arguments, **how):
    how = {"stdin": subprocess.DEVNULL, "capture_output": True, "encoding": "utf-8", **how}
    return subprocess.run([*TOWDAQ, *map(str, arguments)], check=False, timeout=580, **how)


def until(condition, what="a condition", timeout=120):
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return value


@contextmanager
def started(command, **how):
    """A process that is ended, with all that it has started, when the block is left."""
    how = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, **how}
    with subprocess.Popen(list(map(str, command)), **how) as process:
        try:
            yield process
        finally:
            with suppress(psutil.NoSuchProcess):
                for child in psutil.Process(process.pid).children(recursive=True):
                    with suppress(psutil.NoSuchProcess):
                        child.kill()
            process.kill()


@contextmanager
def served_tank(rig_file, folder, *options):
    """`towdaq sim`. Gives a function that reads state.json."""

    def state():
        return json.loads((folder / "state.json").read_text(encoding="utf-8"))

    with started([*TOWDAQ, "sim", "--rig", rig_file, "--dir", folder, *options]) as process:
        until((folder / "rig.toml").exists, "the tank's rig")
        until((folder / "state.json").exists, "the tank's state")
        yield state
        process.terminate()
        process.wait(30)


def engine_of(front):
    children = psutil.Process(front.pid).children()
    return next(child for child in children if "daq_app.host" in child.cmdline())


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
