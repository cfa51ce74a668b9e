"""A step of the PC's wall clock, which wall_clock.c makes for towdaq's processes alone."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from daq_app import open_run
from tests.rigs import short_rig, write_rig

SCRIPT = """
import os, sys, time
from pathlib import Path
from daq_app import Lab
from drivers.clock import SystemClock

def step(seconds):
    draft = Path(sys.argv[2], "step")
    draft.write_text(f"{seconds * int(sys.argv[3]):+d}")
    draft.replace(os.environ["WALL_CLOCK_STEP"])

def watcher(lab):
    if stepping and lab.status.phase == "hold":
        step(-86400 if int(lab.status.time) % 2 else 86400)

wall, own, stepping = time.time(), SystemClock().now(), True
with Lab.open(sys.argv[1], sys.argv[2], sim=True, speed=10, watcher=watcher) as lab:
    lab.tare_torque(60, duration=4)
    stepping = False
    step(-86400)
    lab.zero(duration=0.1)
print(round((time.time() - wall) / 86400), round((SystemClock().now() - own) / 86400))
"""


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("gcc"), reason="needs LD_PRELOAD")
def test_steps_of_a_day_change_no_sample_no_time_and_no_order(tmp_path):
    rig = write_rig(short_rig("marinlab"), tmp_path)
    source, library = Path(__file__).with_name("wall_clock.c"), tmp_path / "wall_clock.so"
    subprocess.run(["gcc", "-shared", "-fPIC", "-o", library, source], check=True)

    def runs(days):
        out, offset = tmp_path / f"out{days}", tmp_path / f"offset{days}"
        offset.write_text("+0", encoding="utf-8")
        done = subprocess.run(
            [sys.executable, "-c", SCRIPT, rig, out, str(days)],
            env=os.environ | {"LD_PRELOAD": str(library), "WALL_CLOCK_STEP": str(offset)},
            capture_output=True,
            encoding="utf-8",
            check=False,
        )
        assert done.stdout.split() == [str(-days), "0"], done.stderr
        return [open_run(path) for path in sorted(out.glob("*.h5"))]

    (steady, _), (stepped, later) = runs(0), runs(1)
    assert stepped.attributes["started_utc"] < later.attributes["started_utc"]
    for channel in ("torque", "wave", "rotor_angle", "wave_digital", "humidity"):
        ours, theirs = stepped.series(channel), steady.series(channel)
        assert np.array_equal([ours.time, ours.values], [theirs.time, theirs.values])
