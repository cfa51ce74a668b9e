"""Spectra, waves and peaks from run files with a known truth."""

import math

import h5py
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from daq_app.errors import InputError
from daq_app.results.campaign import Options
from daq_app.results.details import even, job
from daq_app.results.review import mark_bad
from daq_app.results.study import study_campaign
from daq_app.storage import attached
from daq_app.storage.imported import Record, Signal, Track, write_record
from daq_app.storage.run import open_run
from tests.results.steady_runs import AREA, MODE, write_run
from tests.results.synthetic import DENSITY


@pytest.mark.parametrize(("period", "speed"), [(1.2, 0.8), (2.0, 0.6), (3.0, 0.8)])
def test_a_wave_run_gives_back_its_truth(tmp_path, period, speed):
    write_run(tmp_path, 1, period=period, speed=speed, cd=0.95, cm=0.4, late=0.21, rate=1000.0)
    (wave,) = study_campaign(tmp_path).waves
    assert (wave.cd, wave.cm) == approx((0.95, 0.4), rel=0.03)
    assert wave.cd_rotor == approx(0.95 - 32 / (0.5 * DENSITY * AREA), rel=0.01)
    assert (wave.height, wave.period) == approx((0.1, period), rel=0.005)
    assert wave.r2 > 0.98
    assert wave.second_gauge_height == approx(0.1, rel=0.01)
    assert wave.second_gauge_lag == approx(0.21, abs=0.002)
    thrust = open_run(tmp_path / wave.file).series("thrust").values
    assert (wave.thrust_least, wave.thrust_most) == approx((thrust.min(), thrust.max()), abs=1)
    ratio = ((speed + wave.orbital_speed) / (speed - wave.orbital_speed)) ** 3
    assert wave.power_most / wave.power_least == approx(ratio, rel=0.1)


def test_the_group_speed_is_on_offer(tmp_path):
    write_run(tmp_path, 1, period=1.0)
    (phase,), (group,) = (study_campaign(tmp_path, shift=by).waves for by in ("phase", "group"))
    assert 360 * (group.delay - phase.delay) * phase.encounter_frequency == approx(43, abs=0.5)
    assert group.cm > 1.2 * phase.cm
    with pytest.raises(InputError, match="phase"):
        study_campaign(tmp_path, shift="phaze")


def test_the_second_gauge_stands_in_for_the_first(tmp_path):
    write_run(tmp_path, 1, period=2.0, without=["wave"])
    write_run(tmp_path, 2, period=2.0, without=["wave", "wave_digital"])
    write_run(tmp_path, 3)
    (wave,) = study_campaign(tmp_path).waves
    assert (wave.run, wave.gauge, wave.cm) == (1, "wave_digital", approx(0.3, rel=0.03))


def test_a_gauge_can_be_attached_and_attached_anew(tmp_path):
    path = write_run(tmp_path, 1, period=2.0, seconds=12.0, without=["wave", "wave_digital"])
    assert study_campaign(tmp_path).waves == []
    with h5py.File(path) as file:
        owner = {attached.OWNER: attached.identity(file)}
    time, sidecar = np.arange(600) / 50, attached.folder_of(path) / "logger.h5"
    for height, speed in ((0.1, 0.8), (0.2, 0.9)):
        wave = Signal(50 * height * np.sin(4 * time), "cm")
        signals = {"wave": wave, "u": Signal(speed + 0 * time, "m/s")}
        sidecar.unlink(missing_ok=True)
        write_record(sidecar, Record([Track("logger", time, signals, {"rate": 50}, {})]), owner)
        study = study_campaign(tmp_path, options=Options(inflow="u"))
        assert study.warnings == []
        assert (study.waves[0].height, study.waves[0].speed) == approx((height, speed), rel=0.01)


def test_peaks_and_resonance_leave_out_bad_and_aborted_runs(tmp_path):
    resonant = MODE / 3 * 2 * math.pi * 0.35 / 0.8
    for run, tsr in enumerate((2.0, 3.0, 4.4, 6.0, resonant, 8.0)):
        write_run(tmp_path, run, tsr=tsr)
    mark_bad(write_run(tmp_path, 8, tsr=5.0, speed=0.9, row={"speed": 0.8}), "wrong speed")
    write_run(tmp_path, 9, tsr=5.0, speed=0.9, row={"speed": 0.8}, status="aborted")
    study = study_campaign(tmp_path)
    (peak,) = study.peaks
    assert (peak.tsr, peak.cp, peak.runs) == (approx(5.2, abs=0.1), approx(0.35, abs=0.002), 6)
    assert peak.cp_open < peak.cp
    table = pd.DataFrame(study.structural_peaks)
    assert (list(table.load), list(table.frequency)) == (["thrust"], approx([MODE], abs=0.03))
    assert [(one.run, one.forcing) for one in study.resonances if one.strong] == [(4, "3P")]

    phases = study.entries[2].detail.phases["torque"]
    assert phases.mean == approx(0.05 * np.cos(3 * np.radians(phases.angle)), abs=0.004)


def test_only_new_runs_are_read_and_other_cores_agree(tmp_path, monkeypatch):
    for run in (1, 2, 3):
        write_run(tmp_path, run, period=1.0 + run / 2)
    steps = []
    first = study_campaign(tmp_path, lambda *step: steps.append(step), cores=2)
    assert steps == sorted(steps) and steps[-1] == (6, 6)

    read = []
    monkeypatch.setattr(job, "open_run", lambda path: read.append(path.name) or open_run(path))
    (tmp_path / "run_003.h5").unlink()
    write_run(tmp_path, 3, period=2.5)
    assert study_campaign(tmp_path).waves == first.waves
    assert read == ["run_003.h5"]


def test_a_later_calibration_reaches_the_wave_fit(tmp_path):
    write_run(tmp_path, 1, period=2.0)
    options = Options(calibrations=(("thrust", 1.1, 0.0, 0.2),))
    (wave,) = study_campaign(tmp_path, options=options).waves
    assert (wave.cd, wave.cm) == approx((1.1, 0.33), rel=0.01)


def test_reading_in_pieces_changes_nothing_and_folds_nothing_down(tmp_path, monkeypatch):
    # Blade passing at 190 Hz would fold to 10 Hz.
    run = open_run(write_run(tmp_path, 1, tsr=190 / 3 * 2 * math.pi * 0.35 / 0.8, rate=2000.0))
    whole = even.read_even(run, "thrust")
    monkeypatch.setattr(even, "PIECE", 7777)
    assert even.read_even(run, "thrust").values == approx(whole.values, abs=1e-9)
    expected = 0.5 * DENSITY * AREA * 0.64 + 0.3 * np.sin(2 * np.pi * MODE * whole.time)
    assert (whole.rate, np.std(whole.values - expected)) == (200, approx(0.06, abs=0.01))
