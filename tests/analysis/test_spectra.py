"""Spectra, structural peaks, phase averages and smoothed curves, against known signals."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from daq_app.analysis import spectra
from daq_app.analysis.curves import smooth_curve
from daq_app.analysis.phase_average import phase_average
from daq_app.analysis.spectra import Sighting

TIME = np.arange(8000) / 200


@pytest.mark.parametrize(("tsr", "published"), [(1.64, 1.34), (3.25, 2.66), (4.93, 4.04)])
def test_marinlab_blade_passing(tsr, published):
    rpm = tsr * 0.6 / 0.35 * 30 / np.pi
    assert spectra.rotor_frequency(rpm, 3) == approx(published, abs=0.006)


def test_marinlab_shedding():
    assert [spectra.shedding_frequency(u, 0.05) for u in (0.6, 0.8)] == approx([2.40, 3.20])


def test_the_spectrum_holds_the_variance_and_shows_the_tones():
    noise = np.random.default_rng(0).normal(size=len(TIME))
    values = 50 + 3 * np.sin(2 * np.pi * 4.04 * TIME) + np.sin(2 * np.pi * 17.33 * TIME) + noise
    frequency, density = spectra.welch(values, 200)
    assert density.sum() * frequency[1] == approx(4.5 + 0.5 + 1, rel=0.03)
    assert spectra.peaks(frequency, density) == approx([4.04, 17.33], abs=0.02)


def test_noise_and_a_dead_channel_have_no_peaks():
    white = np.random.default_rng(1).normal(size=len(TIME))
    for values in (white, np.cumsum(white), 0 * white):
        assert spectra.peaks(*spectra.welch(values, 200)) == []


def test_only_a_peak_that_stays_put_is_structural():
    runs = [(u, rpm) for u in (0.6, 0.8) for rpm in (40, 70, 100, 130)]
    # The third follows the speed, as shedding from a part that the rig does not name would.
    seen = [Sighting(u, rpm, [7.76 + rpm / 2000, rpm / 7, 30 * u]) for u, rpm in runs]
    (mode,) = spectra.structural_peaks(seen)
    assert (mode.frequency, mode.runs) == (approx(7.8, abs=0.02), 8)


def test_repeats_alone_show_no_structure():
    assert spectra.structural_peaks([Sighting(0.8, 100, [7.76])] * 5) == []
    assert spectra.structural_peaks([]) == []


def test_overtones_are_put_aside_only_when_they_are_most_of_the_peaks():
    assert spectra.without_comb([0.5, 1.0, 7.0, 7.76, 8.5, 9.0], 0.5, 0.1) == [7.76]
    assert spectra.without_comb([0.5, 7.76, 11.48, 16.98], 0.5, 0.1) == [0.5, 7.76, 11.48, 16.98]


@pytest.mark.parametrize("direction", [1, -1])
def test_phase_average(direction):
    angle = direction * 611.3 * TIME
    noise = 0.5 * np.random.default_rng(2).normal(size=len(TIME))
    at, mean, spread = phase_average(angle, np.cos(np.radians(3 * angle - 40)) + noise)
    assert mean == approx(np.cos(np.radians(3 * at - 40)), abs=0.17)
    assert spread.mean() == approx(0.5, rel=0.05)


def test_the_curve_finds_a_peak_through_scatter():
    random, peaks = np.random.default_rng(3), []
    for _ in range(20):
        tsr = random.uniform(2, 7, 105)
        cp = 0.344 - 0.02 * (tsr - 4) ** 2 + 0.015 * random.normal(size=105)
        peaks.append(smooth_curve(tsr, cp).peak)
    errors = np.sqrt(np.mean((np.array(peaks) - (4, 0.344)) ** 2, axis=0))
    assert errors[0] < 0.25 and errors[1] < 0.005


def test_the_curve_keeps_a_dip_that_is_no_scatter():
    tsr = np.arange(0.5, 8, 0.5)
    cp = 0.35 * np.sin(tsr / 3.5) - 0.06 * np.exp(-((tsr - 3.5) ** 2))
    curve = smooth_curve(tsr, cp)
    assert np.interp(tsr, curve.x, curve.y) == approx(cp, abs=0.002)


@pytest.mark.parametrize("speed", [0.8, 1.0, 1.2, 1.6, 2.0])
def test_a_real_curve_peaks_at_its_best_runs(shared, speed):
    runs = pd.read_csv(shared / "data/unh_mhkf1/processed/0.4-2.0_perf.csv")
    runs = runs[np.isclose(runs.tow_speed_nom, speed)].dropna(subset="mean_CP")
    tsr, cp = smooth_curve(runs.mean_TSR.to_numpy(), runs.mean_CP.to_numpy()).peak
    best = runs.loc[runs.mean_CP.idxmax()]
    assert (tsr, cp) == (approx(best.mean_TSR, abs=0.4), approx(best.mean_CP, abs=0.005))


def test_too_few_points_and_a_peak_that_was_not_passed():
    assert smooth_curve(np.array([5.0, 5.001, 5.002, 6.0]), np.arange(4.0)) is None
    assert smooth_curve(np.array([1.0, 2, 3]), np.array([0.1, 0.2, 0.25])).peak is None
    top = smooth_curve(np.array([4, 5.5, 7]), np.array([0.25, 0.35, 0.25])).peak
    assert top == (approx(5.5, abs=0.02), approx(0.35, abs=0.001))


def test_close_points_place_a_sharp_peak():
    tsr = np.r_[0.5:5:0.5, 5:6:0.1, 6:7.6:0.5]
    cp = np.interp(tsr, [0, 4.5, 5, 5.5, 6, 7.5], [0, 0.325, 0.348, 0.352, 0.338, 0.2])
    assert smooth_curve(tsr, cp).peak[0] == pytest.approx(5.5, abs=0.05)
