import csv
import math
import re
from pathlib import Path

import numpy as np
import pytest

from daq_app.config.load import bundled_plans
from daq_app.config.plan import load_plan, make_row, parse_plan
from daq_app.config.row import PlanRow
from daq_app.errors import InputError
from tests.config.forms import FORMS

CELLS = [
    ["run", "speed", "tsr", "rpm", "wave_height", "wave_period", "duration", "y/R", "note"],
    ["0", "0.8", "", "", "", "", "", "", "Tårn"],
    ["1", "0.6", "4.125", "", "0.1", "1.6", "", "-0.25", "Bølger"],
    ["B2", "0", "", "120.5", "0", "0", "", "", ""],
    ["3", "", "", "", "", "", "1200", "", ""],
]
ROWS = (
    PlanRow(run=0, kind="tare-drag", speed=0.8, note="Tårn"),
    PlanRow(
        run=1,
        kind="turbine",
        speed=0.6,
        tsr=4.125,
        wave_height=0.1,
        wave_period=1.6,
        probe={"y/R": -0.25},
        note="Bølger",
    ),
    PlanRow(run="B2", kind="tare-torque", rpm=120.5),
    PlanRow(run=3, kind="zero", duration=1200),
)


def rows(text):
    return parse_plan(text, "plan").rows


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_rows(form, tmp_path):
    path = tmp_path / "blåbær plan ø.dat"
    path.write_bytes(FORMS[form](CELLS))
    assert load_plan(path).rows == ROWS


@pytest.mark.parametrize("encoding", ["cp865", "mac_roman"])
def test_excels_other_csv_code_pages_are_refused(encoding, tmp_path):
    (tmp_path / "plan.csv").write_bytes("Fart;Kjøring\n0,8;5".encode(encoding))
    with pytest.raises(InputError, match=r"line 1: unreadable characters.*UTF-8"):
        load_plan(tmp_path / "plan.csv")


def test_published_plans_load_unedited(shared):
    paths = sorted(shared.glob("data/*/test_plan/*.csv"))
    assert len(paths) >= 23
    for path in paths:
        with path.open(encoding="utf-8-sig", newline="") as file:
            written = list(csv.DictReader(file))
        kind = {"Tare-drag": "tare-drag", "Tare-torque": "tare-torque"}.get(path.stem, "turbine")
        names = {"tow_speed": "speed", "U": "speed", "TSR": "tsr", "Run": "run"}
        for row, cells in zip(load_plan(path).rows, written, strict=True):
            assert row.kind == kind
            assert row.extra == {k: cells.pop(k) for k in ("turbine", "vectrino") if k in cells}
            numbers = {names.get(name, name): float(cell) for name, cell in cells.items()}
            assert {"run": row.run, **row.set_points(), **row.probe} == numbers


def test_bundled_plans_are_marinlabs_campaigns():
    assert {"demo", "marinlab-u1", "marinlab-u2", "marinlab-u3"} <= set(bundled_plans())
    assert [row.kind for row in load_plan("demo").rows] == ["tare-drag"] + ["turbine"] * 3
    assert {row.kind for row in load_plan("marinlab-u1").rows} == {"tare-drag"}
    for speed, top in ((0.6, 12), (0.8, 7.5)):
        tsrs = [row.tsr for row in load_plan("marinlab-u2").rows if row.speed == speed]
        assert (min(tsrs), max(tsrs)) == (0.5, top)
    waves = {(row.note, row.speed): row for row in load_plan("marinlab-u3").rows}
    assert len(waves) == 18
    assert waves["B4", 0.8].set_points() == {
        "speed": 0.8,
        "tsr": 5,
        "wave_height": 0.1,
        "wave_period": 1.6,
    }
    assert not {("B7", 0.6), ("B9", 0.6)} & waves.keys()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Speed (m/s),TSR [-]\n0.8,4", {"speed": 0.8, "tsr": 4}),
        ("U [m s⁻¹];λ\n0,8;4", {"speed": 0.8, "tsr": 4}),
        ("Tow speed (knots),Tip speed ratio (TSR)\n1,4", {"speed": 1852 / 3600, "tsr": 4}),
        ("speed [kn]\n1", {"speed": 1852 / 3600}),
        ("speed_knots\n1", {"speed": 1852 / 3600}),
        ("speed in cm/s\n70", {"speed": 0.7}),
        ("speed_m_s\n0.7", {"speed": 0.7}),
        ("Speed, m/s\n1,2", {"speed": 1.2}),
        ("speed\n0,8\n1", {"speed": 0.8}),
        ("speed,rpm\n1,200", {"speed": 1, "rpm": 200}),
        ("speed,tsr\n80 cm/s,4", {"speed": 0.8, "tsr": 4}),
        ("run,speed,tsr\n,cm/s,\n0,80,4", {"speed": 0.8, "tsr": 4}),
        ("run,speed,tsr\n[#],[cm/s],[-]\n0,80,4", {"speed": 0.8, "tsr": 4}),
        ("run,speed,tsr\nno.,cm/s,1\n0,80,4", {"speed": 0.8, "tsr": 4}),
        ("rotor speed\nrpm\n60", {"rpm": 60}),
        ("omega (rad/s),duration (min)\n3.141592653589793,2", {"rpm": 30, "duration": 120}),
        ("rotor_speed [Hz],time (ms)\n2,1500", {"rpm": 120, "duration": 1.5}),
        ("U,H (mm),T (s)\n1,100,2", {"speed": 1, "wave_height": 0.1, "wave_period": 2}),
        ("Fart;Turtall;Varighet\n0,8;120;1 200", {"speed": 0.8, "rpm": 120, "duration": 1200}),
        ("Slepefart i knop;Løpetall\n1;4", {"speed": 1852 / 3600, "tsr": 4}),
        ("Fart;Varighet;Last\ncm/s;timer;bar\n80;2;1", {"speed": 0.8, "duration": 7200}),
        ("Fart;Trykk\nknop;bar\n1;2", {"speed": 1852 / 3600}),
        ("speed (m/s)  tsr\n0.8   4", {"speed": 0.8, "tsr": 4}),
        ("Speed,TSR,sweep\nspeed,tsr\n0.8,4", {"speed": 0.8, "tsr": 4}),
        ("Plan, speed, TSR, rpm\nspeed;tsr\n0,8;4", {"speed": 0.8, "tsr": 4}),
        ("speed,tsr,rpm\n0.8,4,87", {"speed": 0.8, "tsr": 4, "rpm": 87}),
        ("speed,tsr,wave_height,wave_period\n0.8,-,0,1.6", {"speed": 0.8}),
    ],
)
def test_spellings_and_units(text, expected):
    assert rows(text)[0].set_points() == pytest.approx(expected, rel=1e-15)


@pytest.mark.parametrize(
    ("cells", "kind"),
    [
        (",0.8,0,,", "turbine"),
        (",0.8,,90,", "turbine"),
        (",0.8,,,20", "tare-drag"),
        (",,,90,", "tare-torque"),
        (",0,0,0,20", "zero"),
        ("Tare Drag,0.8,0,,", "tare-drag"),
        ("tare_torque,0,,90,", "tare-torque"),
        ("tare,,,90,", "tare-torque"),
        ("Perf,0.8,4,,", "turbine"),
        ("ZERO,,,,", "zero"),
    ],
)
def test_kinds(cells, kind):
    assert rows(f"kind,speed,tsr,rpm,duration\n{cells}")[0].kind == kind


def test_run_numbers_and_names():
    assert [row.run for row in rows("run;U\n3,0;1\n007;1\nB4;1\n1,5;1")] == [3, 7, "B4", "1.5"]
    assert [row.run for row in rows("U\n1\n\n2")] == [0, 1]
    assert [row.run for row in rows("Kjøring nr.;kind;U\nC;zero;\n1;;1")] == ["C", 1]
    assert [row.run for row in rows("ID,U\nB1,1\nB2,1")] == ["B1", "B2"]


def test_other_columns_are_kept():
    others = ["turbine", "vectrino", "date", "pitch", "temp", "seed", "T (°C)", "type", "time"]
    others += ["operator", "depth", "Re", "yaw", "rig", "location", "rotation", "status", "Remarks"]
    others += ["TSR_p", "runner", "name"]
    (row,) = rows(f"speed;tsr;notes;{';'.join(others)}\n0,8;4;fine" + ";ok" * len(others))
    assert (row.note, row.extra) == ("fine", dict.fromkeys(others, "ok"))
    assert rows("speed;pitch\n0,8;-2,5")[0].extra == {"pitch": "-2.5"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Title\n\nrun,speed\n1,1\n\n1.0,2", "row 6, column 'run': run 1 is also in row 4"),
        ("run,speed\nb1,1\nB1,2", "run B1 is also in row 2"),
        ("run,speed\n0,1\n,1", "row 3, column 'run': the cell is empty"),
        ("run,speed\n../up,1", "cannot name a file"),
        ("run,speed\nC:\\up,1", "cannot name a file"),
        ("run,speed\n-1,1", "neither a number from 0 up nor a name"),
        ("run,speed\nNaN,1", "neither a number"),
        ("run,speed\n0,1\n# 1,1", "row 3: a # does not leave a run out"),
        ("speed,tsr\n1,4\n#REF!,#REF!", "row 3, column 'speed': '#REF!' is not a number"),
        ("U,tsr\n0.8,NaN", "row 2, column 'tsr': 'NaN' is not a number"),
        ("U,tsr\n1e999,4", "too large"),
        ("U,tsr\n-0.8,4", "row 2, column 'U': must not be negative"),
        ("U,tsr\n800,4", "column 'U': must be at most 100"),
        ("U;tsr\n0,8;04.mai", "may have turned it into a date"),
        ("U,tsr\n,4", "row 2, column 'U': a TSR needs a speed"),
        ("run,U\n0,1\n1,", "row 3: nothing to do"),
        ("kind,U,tsr\ntare-drag,1,4", "column 'tsr': a tare-drag run has no tsr"),
        ("kind,U,rpm\ntare-torque,1,40", "column 'U': a tare-torque run has no speed"),
        ("kind,U\nturbine,1", "a turbine run needs tsr or rpm"),
        ("kind,U\nzero,1", "a zero run has no speed"),
        ("kind,U\ntare-darg,1", "did you mean 'tare-drag'"),
        ("U,wave_height\n1,0.1", "waves need a wave_period"),
        ("U,wave_period\n1,2", "waves need a wave_height"),
        ("rpm,revs,duration\n60,5,5", "give one of them"),
        ("U,repeats\n1,1.5", "column 'repeats': must be a whole number"),
        ("U,repeats\n1,0", "must be at least 1"),
        ("U,repeat\n1,2", "call it 'repeats'"),
        ("U,y,y/R\n1,0.1,0.2", "gives the same axis"),
        (
            "speed (furlongs),tsr\n1,4",
            "row 1, column 'speed (furlongs)': the unit 'furlongs' is not",
        ),
        ("speed (rpm),tsr\n1,4", "the unit 'rpm' is for a rate of turning; give it in m/s"),
        ("U,H,wave_period (Hz)\n1,0.1,2", "give it in s"),
        ("speed (m/s)\n80 cm/s", "not in the column's unit"),
        ("speed (m/s),tsr\ncm/s,-\n80,4", "row 2: 'cm/s' is not the unit"),
        ("speed,tsr\nfurlongs,-\n80,4", "row 2, column 'speed'"),
        ("omega\n3", "state the unit"),
        ("speed,U\n1,1", "both give speed"),
        ("speed,pitch,pitch\n1,1,2", "both give pitch"),
        ("run,speed,tsr\n0,0,8,4", "row 2: more cells than the header has columns"),
        ("0,0.8,4\nrun,speed,tsr\n1,0.8,5", "row 1: data above the header"),
        ("speed,tsr\n1,4\nspeed,tsr\n1,5", "row 3, column 'speed'"),
        ("run,speed\n0,0.8\n\nrun,speed,tsr\n1,0.8,4", "row 2: data above the header in row 4"),
        ("speed,time\n1,10.30", "call it 'duration'"),
        ("speed," + ",".join(f"c{n}" for n in range(100)) + "\n1", "limit of 100 columns"),
        ("0,0.8,4\n1,0.8,5", "there is no header"),
        ("a,b\n1,2", "no column says what to run"),
        ("speed,tsr\n", "no rows of data"),
        (" \n\f", "nothing in it"),
        ("speed\n" + "1\n" * 10_001, "limit of 10,000 rows"),
        ("speed,note\n1," + "x" * 10_001, "limit of 10,000 characters"),
    ],
    ids=lambda value: value[:40],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=f"^plan.*{re.escape(message)}"):
        rows(text)


@pytest.mark.parametrize(
    ("header", "meant"),
    [
        ("trs", "tsr"),
        ("TSRR", "tsr"),
        ("tsr_set", "tsr"),
        ("targetTSR", "tsr"),
        ("rmp", "rpm"),
        ("n (rpm)", "rpm"),
        ("rot_speed", "rpm"),
        ("o/min", "rpm"),
        ("Ønsket turtall", "rpm"),
        ("Bølge", "wave_height"),
        ("wave_hieght", "wave_height"),
        ("wave amplitude (m)", "wave_height"),
        ("duraton", "duration"),
        ("setle", "settle"),
        ("sped", "speed"),
        ("rnu", "run"),
        ("knid", "kind"),
    ],
)
def test_a_header_that_is_nearly_known_is_refused(header, meant):
    with pytest.raises(InputError, match=rf"row 1, column .*did you mean '{meant}'"):
        rows(f"speed,{header}\n0.8,4")


def test_a_file_comes_before_a_bundled_name_but_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "demo").mkdir()
    (tmp_path / "marinlab-u1").write_text("speed\n0.3\n", encoding="utf-8")
    assert len(load_plan("demo").rows) == 4
    assert [row.speed for row in load_plan("marinlab-u1").rows] == [0.3]
    for wanted, message in (
        ("dmeo", "did you mean 'demo'"),
        (tmp_path, "a folder"),
        ("a/b", "no such"),
    ):
        with pytest.raises(InputError, match=message):
            load_plan(wanted)


def test_make_row_takes_numpy_numbers_and_none():
    row = make_row(np.int64(3), speed=np.float32(0.5), tsr=np.int64(4), rpm=None, repeats=2)
    assert row == PlanRow(run=3, kind="turbine", speed=0.5, tsr=4, repeats=2)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"speed": math.nan}, "run 0, speed: must be a finite number"),
        ({"speed": True}, "must be a number"),
        ({"speed": "0.8"}, "must be a number"),
        ({"sped": 1}, "did you mean 'speed'"),
        ({"tsr": 4}, "needs a speed"),
        ({"speed": 1, "probe": {"q": 1}}, "unknown axis"),
    ],
)
def test_make_row_refuses(cells, message):
    with pytest.raises(InputError, match=message):
        make_row(0, **cells)


NAMED = "run,U\n" + "".join(f"{run},1\n" for run in (7, 0, 1, 3, "B-1", "B-2", "B-3", "8-9"))


@pytest.mark.parametrize(
    ("spec", "runs"),
    [
        ("0-3,7", [7, 0, 1, 3]),
        (" 1 , 1 - 3,", [1, 3]),
        ("b-2", ["B-2"]),
        ("B-1-B-3,0", [0, "B-1", "B-2", "B-3"]),
        ("8-9", ["8-9"]),
    ],
)
def test_select(spec, runs):
    assert [row.run for row in parse_plan(NAMED, "plan").select(spec).rows] == runs


@pytest.mark.parametrize("spec", ["2", "0,B-4", "0-99999999999", "3-0", "", "-1", "1-"])
def test_select_refuses_runs_that_are_not_there(spec):
    with pytest.raises(InputError, match=r"not a run|backwards|no runs"):
        parse_plan(NAMED, "plan").select(spec)


def test_the_manuals_example():
    page = (Path(__file__).parents[2] / "docs" / "plans.md").read_text(encoding="utf-8")
    kinds = [row.kind for row in rows(page.split("```csv\n")[1].split("```")[0])]
    assert kinds == ["zero", "tare-drag", "tare-torque", "turbine", "turbine"]
