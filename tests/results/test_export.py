import csv
import errno
import tracemalloc

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

from daq_app import open_run
from daq_app.errors import InputError
from daq_app.results.export import export_run, sheet, to_mat
from daq_app.storage import attached
from daq_app.storage.imported import Record, Signal, Track, write_record
from tests.commands import towdaq
from tests.storage import runs

BOTH = pytest.mark.parametrize("suffix", [".csv", ".mat"])


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setattr(sheet, "_PIECE", 1000)
    return runs.record(tmp_path / "run_003.h5", note="=Bølge")


def track(name, signals, seconds=2, rate=10, **attributes):
    time = np.arange(seconds * rate + 1) / rate
    made = {key: Signal(values(time), units) for key, (units, values) in signals.items()}
    return Track(name, time, made, {"rate": rate}, attributes)


def test_a_csv_has_the_true_values_and_their_units(run, tmp_path):
    done = towdaq("export", run, "--to", tmp_path / "new folder/ø.CSV", "--rate", "100")
    assert (done.returncode, done.stderr) == (0, "")
    table = pd.read_csv(tmp_path / "new folder/ø.CSV")
    assert list(table) == [
        "time (s)", "thrust (N)", "torque (N m)", "rotor_angle (°)", "rotor_speed (rpm)",
        "humidity (%)", "simulated",
    ]  # fmt: skip
    assert table["time (s)"].to_numpy() == pytest.approx(np.arange(-2, len(table) - 2) / 100)
    assert table["thrust (N)"][:100].to_numpy() == pytest.approx(50 * np.arange(0, 2000, 20) - 2)
    assert table["humidity (%)"].isna().all()
    assert (table["simulated"] == 1).all()


@pytest.mark.parametrize("rate", [None, 0.7, 333.0, 5000.0])
def test_both_formats_hold_the_runs_table_across_pieces_and_gaps(tmp_path, monkeypatch, rate):
    monkeypatch.setattr(sheet, "_PIECE", 1000)
    blocks = [make(n) for n in range(20) for make in (runs.bridge, runs.drive) if n not in (7, 8)]
    path = runs.record_blocks(tmp_path / "run.h5", None, blocks)
    expected, steps = open_run(path).table(rate), []
    assert export_run(path, tmp_path / "a.csv", rate, lambda *s: steps.append(s)) == len(expected)
    assert steps[-1] == (len(expected), len(expected))
    np.testing.assert_allclose(pd.read_csv(tmp_path / "a.csv").iloc[:, :-1], expected, rtol=1e-9)
    export_run(path, tmp_path / "a.mat", rate)
    found = loadmat(tmp_path / "a.mat")
    np.testing.assert_array_equal(np.hstack([found[name] for name in expected]), expected)


def test_a_mat_file_explains_itself(run, tmp_path):
    export_run(run, tmp_path / "a.mat")
    found = loadmat(tmp_path / "a.mat", simplify_cells=True)
    about = found["run_info"]
    assert (found["units"]["torque"], found["units"]["rotor_angle"]) == ("N m", "°")
    assert (about["rate"], about["run"], about["simulated"]) == (2000, 3, 1)
    assert (about["note"], about["event_detail"]) == ("=Bølge", "tow")
    assert about["event_time"] == pytest.approx(0.5, abs=0.01)


def test_profilers_repeated_names_attached_streams_and_odd_names(tmp_path, monkeypatch):
    monkeypatch.setattr(sheet, "_PIECE", 50)
    path, line = tmp_path / "run.h5", ("m/s", lambda t: t)
    cells = {"u": ("m/s", lambda t: t[:, None] * [1, 2, 3])}
    odd = {"=1+1": ("V;@x", np.sin), "end": line, "units": line, "adv_u": ("", lambda t: 7 * t)}
    tracks = [
        track("adcp", cells, cell_distances=[0.5, 1.0, 1.5]),
        track("adv", {"u": line, **odd}),
    ]
    write_record(path, Record(tracks), {})
    with h5py.File(path) as file:
        owner = {attached.OWNER: attached.identity(file)}
    ldv = Record([track("ldv", {"u": ("m/s", lambda t: -t)})])
    write_record(attached.folder_of(path) / "ldv.h5", ldv, owner)

    export_run(path, tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(encoding="utf-8", newline="") as file:
        last = list(csv.DictReader(file))[-1]
    assert float(last.pop("'=1+1 (V;'@x)")) == pytest.approx(np.sin(2))
    assert last == {
        "time (s)": "2", "adcp/u_cell1 (m/s)": "2", "adcp/u_cell2 (m/s)": "4",
        "adcp/u_cell3 (m/s)": "6", "adv/u (m/s)": "2", "end (m/s)": "2", "units (m/s)": "2",
        "adv_u": "14", "ldv/u (m/s)": "-2",
    }  # fmt: skip

    export_run(path, tmp_path / "a.mat")
    found = loadmat(tmp_path / "a.mat", simplify_cells=True)
    assert found["run_info"]["channels"] == {
        "time": "time", "adcp_u": "adcp/u", "adv_u_2": "adv/u", "x_1_1": "=1+1", "end_2": "end",
        "units_2": "units", "adv_u": "adv_u", "ldv_u": "ldv/u",
    }  # fmt: skip
    assert found["adcp_u"] == pytest.approx(found["time"][:, None] * [1, 2, 3])
    assert found["cells"]["adcp_u"].tolist() == [0.5, 1, 1.5]
    assert found["ldv_u"] == pytest.approx(-found["time"])


def test_a_run_with_no_samples_has_its_columns(tmp_path):
    path = runs.record(tmp_path / "run.h5", blocks=0)
    assert export_run(path, tmp_path / "a.csv") == export_run(path, tmp_path / "a.mat") == 0
    assert "thrust (N)" in pd.read_csv(tmp_path / "a.csv")
    assert loadmat(tmp_path / "a.mat")["thrust"].shape == (0, 1)


@pytest.mark.parametrize(("name", "rate"), [("a.mat", None), ("a.csv", 1.0)])
def test_less_than_one_channel_is_ever_in_memory(tmp_path, monkeypatch, name, rate):
    monkeypatch.setattr(sheet, "_PIECE", 20_000)
    write_record(tmp_path / "a.h5", Record([track("s", {"x": ("V", np.sin)}, 500, 1000)]), {})
    tracemalloc.start()
    try:
        export_run(tmp_path / "a.h5", tmp_path / name, rate)
        assert tracemalloc.get_traced_memory()[1] < 8 * 500_000 / 2
    finally:
        tracemalloc.stop()


@BOTH
def test_only_an_export_is_replaced(run, tmp_path, suffix):
    disguised, own = run.with_suffix(suffix), tmp_path / f"loads{suffix}"
    disguised.write_bytes(run.read_bytes())
    own.write_bytes(b"time (s),force\n0,1\n")
    for target in (disguised, own):
        before = target.read_bytes()
        with pytest.raises(InputError, match="is there already"):
            export_run(disguised, target)
        assert target.read_bytes() == before
    export_run(run, again := tmp_path / f"again{suffix}")
    size = again.stat().st_size
    export_run(run, again, 10)
    assert again.stat().st_size < size / 5


@BOTH
@pytest.mark.parametrize("fault", ["damage", "disk", "ctrl-c"])
def test_a_failure_leaves_the_folder_as_it_was(run, tmp_path, suffix, fault):
    export_run(run, target := tmp_path / f"a{suffix}")
    before, names = target.read_bytes(), runs.names(tmp_path)

    def progress(*_):
        if fault != "damage":
            raise KeyboardInterrupt if fault == "ctrl-c" else OSError(errno.ENOSPC, "No space")

    if fault == "damage":
        data = run.read_bytes()
        run.write_bytes(data.replace(np.float64(50 * 1234 - 2).tobytes(), bytes(8)))
    with pytest.raises((InputError, KeyboardInterrupt)) as caught:
        export_run(run, target, 100, progress)
    assert {"damage": "is damaged", "disk": "the disk is full", "ctrl-c": ""}[fault] in str(
        caught.value
    )
    assert (target.read_bytes(), runs.names(tmp_path)) == (before, names)


@pytest.mark.parametrize(
    ("name", "rate", "said"),
    [
        ("run_003.h5", None, "must end in .csv or .mat"),
        ("a.csv", 0, "must be above 0"),
        ("a.csv", float("nan"), "must be above 0"),
        ("a.csv", 1e300, "at most 1,000,000 Hz"),
        ("a.mat", None, "a .mat variable holds 2"),
        ("run_003.h5/a.csv", None, "Cannot write"),
    ],
)
def test_what_cannot_be_done_is_refused(run, tmp_path, monkeypatch, name, rate, said):
    monkeypatch.setattr(to_mat, "_LARGEST", 1000)
    with pytest.raises(InputError, match=said):
        export_run(run, tmp_path / name, rate)
    assert runs.names(tmp_path) == ["run_003.h5"]
