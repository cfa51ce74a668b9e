"""The folder: results.csv, the cache, reviews and other processes."""

import csv
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from pytest import approx

from daq_app.errors import InputError
from daq_app.results import measure, workers
from daq_app.results.campaign import Options, reduce_campaign
from daq_app.results.review import Review, mark_bad, read_review, review_path, set_window
from tests.results.synthetic import Tow, flags, rig


def rows(path, **dialect):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, **dialect))


@pytest.fixture
def read(monkeypatch):
    """The names of the run files that this process has measured."""
    names, plain = [], measure.measure

    def counted(path, *rest):
        names.append(path.name)
        return plain(path, *rest)

    monkeypatch.setattr(measure, "measure", counted)
    return names


def test_the_table_has_a_row_a_run_in_the_order_of_running(tmp_path):
    paths = [
        Tow(run=10).write(tmp_path),
        Tow(run=2, stop=("spin", 1)).write(tmp_path),
        Tow(run="B4", kind="zero").write(tmp_path),
    ]
    before, steps = [path.read_bytes() for path in paths], []
    reduction = reduce_campaign(tmp_path, lambda *step: steps.append(step))
    table = rows(reduction.table)
    assert [row["run"] for row in table] == ["10", "2", "B4"]
    assert [row["status"] for row in table] == ["complete", "aborted", "complete"]
    for name in ("speed", "tsr", "cp", "ct", "cp_u95", "ct_u95"):
        assert float(table[0][name]) == approx(getattr(reduction.results[0], name))
        assert table[1][name] == ""
    assert "window=auto" in table[0]["reduced_with"]
    assert steps == [(0, 3), (1, 3), (2, 3), (3, 3)]
    assert [path.read_bytes() for path in paths] == before


def test_each_rotor_has_a_row(tmp_path):
    def second(time, channels):
        channels["torque_2"] = channels["torque"] / 2

    two = rig({"friction": {}})
    two["rotors"]["rear"] = two["rotors"]["rotor"] | {"thrust": None, "torque": "torque_2"}
    Tow(rig=two, spoil=second, friction=(0, 0)).write(tmp_path)
    cps = {result.rotor: result.cp for result in reduce_campaign(tmp_path).results}
    assert cps == approx({"rotor": 0.35, "rear": 0.175}, abs=0.003)


@pytest.mark.parametrize("text", ["=1+1", "-2 cm", " @x", 'blå;"=1+1', "a\n+1", "a\t=1"])
def test_users_text_stays_text(tmp_path, reduced, text):
    assert reduced(run=text, row={"note": text}).note == text
    table = tmp_path / "results.csv"
    assert rows(table)[0]["note"].replace("'", "") == text
    assert table.read_bytes().startswith(b"\xef\xbb\xbf") != text.isascii()
    with table.open(encoding="utf-8-sig", newline="") as file:
        cells = [cell for row in csv.reader(file, delimiter=";") for cell in row]
    cells += [rows(table)[0][name] for name in ("run", "note")]
    assert not any(cell.lstrip(' "').startswith(("=", "+", "-", "@")) for cell in cells)


def test_only_what_changed_is_read_again(tmp_path, read):
    folder = tmp_path / "tank"
    first = Tow(run=1).write(folder)
    table = reduce_campaign(folder).table.read_bytes()
    assert reduce_campaign(folder).table.read_bytes() == table
    folder = folder.rename(tmp_path / "målt")
    second = Tow(run=2).write(folder)
    assert reduce_campaign(folder).results[0].path == folder / first.name
    assert read == [first.name, second.name]

    read.clear()
    Tow(run=2, cp=0.2).write(tmp_path / "other").replace(second)
    assert reduce_campaign(folder).results[1].cp == approx(0.2, abs=0.003)
    reduce_campaign(folder, options=Options(window="32-70"))
    assert read == [second.name, first.name, second.name]
    assert len(list((folder / ".reduced").rglob("*.json"))) == 2


@pytest.mark.parametrize("damage", [b"", b"{}", b'{"measurements": [{"fac', None])
def test_a_damaged_cache_changes_nothing(tmp_path, reduced, damage):
    cp = reduced().cp
    if damage is None:
        shutil.rmtree(tmp_path / ".reduced")
        (tmp_path / ".reduced").touch()
    for entry in (tmp_path / ".reduced").rglob("*.json"):
        entry.write_bytes(damage)
    assert reduce_campaign(tmp_path).results[0].cp == cp


def test_unreadable_runs_are_named_and_the_rest_are_done(tmp_path):
    good = Tow().write(tmp_path)
    (tmp_path / "cut.h5").write_bytes(good.read_bytes()[:5000])
    (tmp_path / "text.h5").write_bytes(b"hello")
    odd = Tow(run=2, rig=rig(tank={"width": "wide", "depth": 2.0})).write(tmp_path)
    reduction = reduce_campaign(tmp_path)
    assert [result.path for result in reduction.results] == [good]
    assert {path.name for path in reduction.unreadable} == {"cut.h5", "text.h5", odd.name}
    assert all(path.name in why for path, why in reduction.unreadable.items())
    assert "tank.width" in reduction.unreadable[odd]


def test_excel_holding_the_table_is_a_warning(tmp_path, reduced, monkeypatch):
    reduced()
    Tow(run=2).write(tmp_path)
    before, replace = set(tmp_path.iterdir()), Path.replace

    def held(source, target):
        if target.name == "results.csv":
            raise PermissionError(13, "Permission denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", held)
    reduction = reduce_campaign(tmp_path)
    assert (len(reduction.results), reduction.table) == (2, None)
    assert "Excel" in reduction.warnings[0]
    assert len(rows(tmp_path / "results.csv")) == 1
    assert set(tmp_path.iterdir()) == before


def test_bad_arguments_are_refused_and_an_empty_folder_is_left_alone(tmp_path):
    with pytest.raises(InputError, match="not a folder"):
        reduce_campaign(tmp_path / "missing")
    with pytest.raises(InputError, match="did you mean 'least-slope'"):
        Options(window="least_slope")
    with pytest.raises(InputError, match="between 0 and 1"):
        Options(blockage=7)
    assert reduce_campaign(tmp_path).table is None
    assert list(tmp_path.iterdir()) == []
    (own := tmp_path / "results.csv").write_bytes(b"tsr,cp\n4,0.3\n")
    assert (reduce_campaign(tmp_path).table, own.read_bytes()) == (None, b"tsr,cp\n4,0.3\n")
    own.write_bytes(b"file;run;kind;status\nrun_001.h5;1;zero;complete\n")
    assert rows(reduce_campaign(tmp_path).table) == []


def test_a_window_set_by_hand_is_honoured_and_can_be_taken_back(tmp_path, reduced):
    found = reduced()
    set_window(found.path, (20.0, 27.3))
    mark_bad(found.path, "bølger i tanken")
    assert read_review(found.path) == Review(window=(20.0, 27.3), bad="bølger i tanken")
    (result,) = reduce_campaign(tmp_path, options=Options(window="32-70")).results
    assert (result.window_start, result.window_end, result.window_method) == (20, 27.3, "hand")
    assert (result.bad, flags(result)) == ("bølger i tanken", {"marked-bad"})
    assert result.cp == approx(0.35, abs=0.005)

    set_window(found.path, (500.0, 600.0))
    assert "no-window" in flags(reduce_campaign(tmp_path).results[0])
    set_window(found.path, None)
    mark_bad(found.path, None)
    assert repr(reduce_campaign(tmp_path).results) == repr([found])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_version_1_review_opens_however_an_editor_saved_it(tmp_path, encoding):
    text = '{"format_version": 1,\r\n "window": [1, 2.5], "bad": "blå"}'
    (tmp_path / "run_001.review.json").write_bytes(text.encode(encoding))
    assert read_review(tmp_path / "run_001.h5") == Review(window=(1, 2.5), bad="blå")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"bad": "x', "cannot be read"),
        ("[]", "not the review"),
        ('{"format_version": 2}', "newer towdaq"),
        ('{"windw": [1, 2]}', "did you mean 'window'"),
        ('{"window": [9, 2]}', "end after the start"),
        ('{"window": [NaN, 2]}', "end after the start"),
        ('{"bad": true}', "give a reason"),
    ],
)
def test_a_faulty_review_is_named_and_kept(tmp_path, reduced, content, cause):
    path = reduced(kind="tare-drag").path
    review_path(path).write_text(content, encoding="utf-8")
    reduction = reduce_campaign(tmp_path)
    assert cause in reduction.warnings[0] and review_path(path).name in reduction.warnings[0]
    assert flags(reduction.results[0]) == {"review-unreadable"}
    with pytest.raises(InputError, match=cause):
        mark_bad(path, "why")
    assert review_path(path).read_text(encoding="utf-8") == content


def test_another_process_gives_the_same_results(tmp_path, read, monkeypatch):
    for run in range(3):
        Tow(run=run, seed=run, wave_period=1.5).write(tmp_path)
    alone = reduce_campaign(tmp_path, cores=1).results
    shutil.rmtree(tmp_path / ".reduced")
    read.clear()
    take, main = workers._take, threading.current_thread()
    monkeypatch.setattr(
        workers, "_take", lambda jobs: None if threading.current_thread() is main else take(jobs)
    )
    assert repr(reduce_campaign(tmp_path, cores=2).results) == repr(alone)
    assert read == []


def test_runs_are_reduced_even_if_no_process_starts(tmp_path, monkeypatch):
    for run in range(2):
        Tow(run=run).write(tmp_path)
    monkeypatch.setattr(sys, "executable", str(tmp_path / "no-python"))
    assert len(reduce_campaign(tmp_path, cores=2).results) == 2


def test_a_script_needs_no_main_guard(tmp_path):
    for run in range(2):
        Tow(run=run).write(tmp_path)
    script = tmp_path / "mine.py"
    script.write_text(
        "from daq_app.results.campaign import reduce_campaign\n"
        "print(len(reduce_campaign('.', cores=2).results))\n",
        encoding="utf-8",
    )
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, check=True)
    assert (done.stdout.split(), done.stderr) == ([b"2"], b"")
