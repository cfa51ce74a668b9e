"""Files that towdaq made in format version 1. Every later release must open them as they are.

They are of a tare-torque run at 30 rpm on the virtual MarinLab, a copy of its journal from while it
was spinning up, and the torque calibration made before it.
"""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from daq_app import InputError, Lab, open_run
from daq_app.config.load import load_rig
from daq_app.config.plan import load_plan
from daq_app.results.campaign import reduce_campaign
from daq_app.storage.recovery import recover


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(Path(__file__).parent / "version_1", tmp_path / "old")


def test_the_run_file_opens_whole_and_reduces_over_its_saved_window(folder):
    run = open_run(folder / "run_001.h5")
    assert (run.status, run.attributes["note"]) == ("complete", "Blåbær")
    with h5py.File(run.path) as file:
        stored = {name: stream[name][:] for stream in file["streams"].values() for name in stream}
        assert len(run.events) == len(file["events/time"])
    assert set(run.channels) == set(stored) - {"time"}
    for channel in run.channels:
        np.testing.assert_array_equal(run.series(channel).values, stored[channel])
    (result,) = reduce_campaign(folder).results
    assert (result.window_start, result.window_end, result.window_method) == (2.0, 3.9, "hand")
    assert result.rpm == pytest.approx(30, abs=0.1)
    # The virtual rotor's friction was 0.02 N m and 0.0001 N m per rpm.
    assert result.torque == pytest.approx(-0.023, abs=0.001)


def test_the_journal_recovers_to_the_start_of_that_run(folder):
    (found,) = recover(folder)
    run, whole = open_run(found.path), open_run(folder / "run_001.h5")
    torque = run.series("torque").values
    assert (run.status, len(torque) > 1000) == ("recovered", True)
    np.testing.assert_array_equal(torque, whole.series("torque").values[: len(torque)])


def test_the_rig_its_calibration_and_the_plan_are_taken_up_again(folder):
    (folder / "run_002.journal").unlink()
    assert load_rig(folder / "rig.toml").channel("torque").gain == 5.06
    with Lab.open(folder / "rig.toml", folder, sim=True, speed=1000) as lab:
        assert lab.rig.channel("torque").gain == pytest.approx(5.06002, abs=5e-6)
        assert load_plan(folder / "plan.csv").rows[0].rpm == 30
        assert lab.run(folder / "plan.csv") == [], "its row is done"


@pytest.mark.parametrize("pattern", ["rig.toml", "rig-calibrations/*.json", "run_001.h5"])
def test_a_newer_format_is_refused(folder, pattern):
    (path,) = folder.glob(pattern)
    if path.suffix == ".h5":
        with h5py.File(path, "r+") as file:
            file.attrs["format_version"] = 99
    else:
        text = path.read_text(encoding="utf-8").replace('version": 1', 'version": 99')
        path.write_text(text.replace("version = 1", "version = 99"), encoding="utf-8")
    with pytest.raises(InputError, match="version 99"):
        open_run(folder / "run_001.h5")
        Lab.open(folder / "rig.toml", folder, sim=True).close()
