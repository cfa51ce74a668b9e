"""A run's and a campaign's flow, from files whose true flow is known."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from daq_app import open_run
from daq_app.cli import app
from daq_app.config.load import load_rig
from daq_app.results.campaign import reduce_campaign
from daq_app.results.flow import job
from daq_app.results.flow.probes import inflow
from daq_app.results.flow.table import flow_table
from daq_app.results.report import write_report
from tests.flows import track, turbulence, write_run


def flow(capsys, path, *options):
    app(["flow", str(path), "--json", *map(str, options)], standalone_mode=False)
    return json.loads(capsys.readouterr().out)


def test_screens_spikes_and_the_lag_of_power(tmp_path, capsys):
    true = 1 + 0.05 * turbulence(12_000, 40)
    u, correlation, snr = true.copy(), np.full(12_000, 90.0), np.full(12_000, 20.0)
    u[50::100] += 1
    u[3000:3100], correlation[3000:3100], snr[:10] = 0.9, 20, 3
    tracks = [
        track("adv", 100, u=u, correlation_1=correlation, snr_1=snr),
        track("daq", 100, torque=np.roll(true, 130) ** 2, rotor_speed=np.full(12_000, 60.0)),
    ]
    path = write_run(tmp_path / "run.h5", tracks)
    found = flow(capsys, path, "--against", "power", "--spectra")["adv"]
    assert (found["samples"], found["screened"]) == (12_000, 100)
    assert 119 <= found["spikes"] < 130
    assert found["ti_corrected"] == pytest.approx(0.05, rel=0.02)
    assert found["against"]["power"]["lag"] == pytest.approx(1.3, abs=0.005)
    spectra = found["spectra"]
    assert np.trapezoid(spectra["u"], spectra["frequency"]) == pytest.approx(0.05**2, rel=0.25)
    assert flow(capsys, path, "--despike", "none")["adv"]["mean_u"] == pytest.approx(u.mean())
    assert flow(capsys, path, "--despike", "none", "--min-snr", 5)["adv"]["valid"] == 11_990
    run = open_run(path)
    assert np.abs(inflow(run, "adv/u").values - true)[4000:].max() < 0.04
    np.testing.assert_array_equal(inflow(run, "torque").values, run.series("torque").values)


def test_the_barges_window_and_profiler(tmp_path, capsys):
    time, depth = np.arange(128.0), 0.2 + 0.1 * np.arange(10)
    level = 2 + np.interp(time, [0, 50, 80, 128], [-0.5, 0, 0.03, 0.6])
    u, amplitude = level[:, None] - 0.2 * (depth - depth.mean()), np.full((128, 10), 120.0)
    u[60, 4], amplitude[60, 4] = 9, 30
    cells = {"cell_distances": depth.tolist()}
    tracks = [track("profiler", 1, cells, u=u, v=0 * u, amplitude_1=amplitude)]
    path = write_run(tmp_path / "run.h5", tracks)
    found = flow(capsys, path, "--steadiest")["profiler"]
    assert (found["start"], found["samples"], found["weak_cells"]) == (50, 30, 1)
    assert (found["alpha"], found["gamma"]) == pytest.approx((0.001, -0.2))
    assert found["delta"] == pytest.approx(level[50:80].std(ddof=1))
    assert inflow(open_run(path), "u").values[52:78] == pytest.approx(level[52:78])


def test_a_wake_survey_gives_back_the_thrust(tmp_path, monkeypatch):
    rig = load_rig("ifremer").model_dump(mode="json")
    depth, width, ones = 0.3, 0.25, np.ones(500)
    points = [(-2, 0), *((3, z) for z in np.linspace(-0.8, 0.8, 13))]
    for run, (x, z) in enumerate(points):
        speed = 0.8 * (1 - (x > 0) * depth * np.exp(-0.5 * (z / width) ** 2))
        tracks = [
            track("daq", 50, torque=4 * ones, thrust=100 * ones, rotor_speed=87 * ones),
            track("fixed", 50, u=0.8 + 0.02 * turbulence(500, 2, run)),
            track("moved", 50, u=speed + 0.02 * turbulence(500, 2, run)),
        ]
        row = {"run": run, "kind": "turbine", "speed": 0.8, "tsr": 4}
        meta = {"rig": rig, "plan_row": row | {"probe": {"x/D": x, "z": z}}}
        events = [(0, "phase", "hold")]
        write_run(
            tmp_path / f"run_{run:03}.h5", tracks, events, meta, speed_source="nominal", **row
        )

    app(["report", str(tmp_path)], standalone_mode=False)
    with (tmp_path / "report-files/wake-thrust.csv").open(encoding="utf-8-sig") as file:
        (thrust,) = csv.DictReader(file)
    ct = 2 * width**2 * (2 * depth - depth**2) / 0.35**2
    assert (float(thrust["x"]), float(thrust["ct"])) == pytest.approx((2.1, ct), rel=0.05)
    assert "Turbulence intensity" in (tmp_path / "report.html").read_text(encoding="utf-8")
    with (tmp_path / "flow.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [(row["stream"], row["x"]) for row in rows[:2]] == [("fixed", ""), ("moved", "-1.4")]

    read, results = [], reduce_campaign(tmp_path).results
    monkeypatch.setattr(job, "open_run", lambda path: read.append(path.name) or open_run(path))
    results[3] = replace(results[3], window_start=2.0, window_end=4.0)
    table = flow_table(tmp_path, results)
    assert (read, table.rows[6]["samples"], table.warnings) == (["run_003.h5"], 100, [])


def test_a_users_own_flow_csv_is_kept_and_the_report_warns_of_it(tmp_path):
    write_run(tmp_path / "run.h5", [track("adv", 10, u=np.ones(4))])
    (own := tmp_path / "flow.csv").write_bytes(b"time,u\n0,1\n")
    said = []
    page = write_report(tmp_path, warn=said.append).read_text(encoding="utf-8")
    assert own.read_bytes() == b"time,u\n0,1\n"
    assert len(said) == 1 and said[0].startswith(f"{own} is not towdaq's")
    assert "Rename it" in page and str(tmp_path) not in page
