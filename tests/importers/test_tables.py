"""LDV files, facilities' files and plain logs."""

import json

import h5py
import numpy as np
import pytest

from daq_app import InputError
from daq_app.config.table import Limits
from daq_app.importers import sheet
from daq_app.results.campaign import reduce_campaign

DANTEC = (
    "DXEX v3\r\nC:\\Projects\\flume.lda\r\n14:02:11\r\n-20,00 mm;0,00 mm;150,50 mm\r\nRegion1\r\n"
    '"Row#"\t"AT [ms]"\t"TT [µs]"\t"LDA1 [m/s]"\t"AT{2} [ms]"\t"TT{2} [µs]"\t"LDA2{2} [m/s]"\t\r\n'
    "1\t0,5\t30,0\t1,0\t0,7\t10,0\t0,25\r\n2\t1,9\t10,0\t3,0\t2,0\t10,0\t0,75\r\n"
    "3\t2,2\t20,0\t1,5\t\t\t\r\n"
)


@pytest.fixture
def written(tmp_path):
    def write(text, name="log.txt", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding) if isinstance(text, str) else text)
        return tmp_path / name

    return write


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
def test_dantec_components_have_their_own_times_and_weights(towdaq, imported, written, encoding):
    run = imported(written(DANTEC, encoding=encoding))
    assert run.series("u").time.tolist() == pytest.approx([0.0005, 0.0019, 0.0022])
    assert run.series("v").time.tolist() == pytest.approx([0.0007, 0.002])
    assert run.series("u").attributes["position"] == [-0.02, 0, 0.1505]
    found = towdaq("flow", run.path, "--json")
    assert found["ldv_u"]["mean_u"] == pytest.approx((30 * 1 + 10 * 3 + 20 * 1.5) / 60)
    assert found["ldv_u"]["uu"] == pytest.approx((30 * 0.25 + 10 * 2.25) / 60)
    assert (found["ldv_v"]["mean_v"], found["ldv_v"]["mean_u"]) == (0.5, None)


@pytest.mark.parametrize("long", [False, True])
@pytest.mark.parametrize("header", ["", "row ATu TTu U ATv TTv V", "Flume test\nof today"])
def test_ifremers_padding_is_dropped(imported, tmp_path, monkeypatch, long, header):
    monkeypatch.setattr(sheet, "LONG", 0 if long else 10**9)
    random = np.random.default_rng(0)
    table = np.column_stack([np.arange(1, 1501), *random.uniform(0.1, 2, (6, 1500))]).round(4)
    table[:, [1, 4]] = table[:, [1, 4]].cumsum(axis=0).round(4)
    table[1400:, 4:], table[7, 6] = 0, 0
    np.savetxt(tmp_path / "a.txt", table, "%.4f", header=header, comments="")
    run = imported(tmp_path / "a.txt")
    np.testing.assert_array_equal(run.series("u").values, table[:, 3])
    np.testing.assert_array_equal(run.series("v").values, table[:1400, 6])
    np.testing.assert_allclose(run.series("v").time, table[:1400, 4] / 1000)


def test_an_ifremer_turbine_file_reduces(imported, tmp_path):
    rpm = 4 * 0.8 / 0.35 * 30 / np.pi
    row = [110, 1, 2, 0.1, 0.2, 0.3, -4.2, 0.5, 0.6, (rpm - 0.02461) / 26.54810]
    path = tmp_path / "U=0.8_TSR=4_TI=3_3H_turbine.txt"
    np.savetxt(path, row * np.random.default_rng(0).normal(1, 1e-3, (3000, 10)), "%.5f", "\t")
    run = imported(path, "--rig", "ifremer")
    assert (run.series("torque").time[-1], run.raw("torque").values.mean().round(2)) == (
        29.99,
        -4.2,
    )
    (result,) = reduce_campaign(run.path.parent).results
    power = (4.2 + np.nan_to_num(result.tare_torque)) * rpm * np.pi / 30
    assert result.tsr == pytest.approx(4, rel=1e-3)
    assert result.cp == pytest.approx(
        power / (0.5 * result.density * np.pi * 0.35**2 * 0.8**3), 1e-3
    )


def test_a_turbinedaq_folder_reduces(imported, tmp_path):
    time, random = np.arange(0, 40, 0.01), np.random.default_rng(0)
    speed = np.interp(time, [5, 6, 28, 29, 32, 33], [0, 1, 1, 0, 0, -0.5])
    rpm = np.interp(time, [3, 4, 29, 30], [0, 1, 1, 0]) * 3 / 0.5375 * 30 / np.pi
    load = speed * np.abs(speed) + random.normal(0, 1e-3, len(time))
    parts = {
        "nidata": {
            "time": time, "torque_trans": 28 * load - 0.8, "drag_left": 200 * load + 5,
            "drag_right": 210 * load, "turbine_angle": np.cumsum(rpm) * 0.06,
            "water_temp": np.full(len(time), 68.0),
        },
        "acsdata": {"t": time, "carriage_vel": speed, "turbine_rpm": rpm},
        "vecdata": {"time": time, "u": 0.3 * speed, "v": 0 * speed, "w": 0 * speed},
    }  # fmt: skip
    for stem, arrays in parts.items():
        with h5py.File(tmp_path / f"{stem}.h5", "w") as file:
            file.update({f"data/{name}": values for name, values in arrays.items()})
    described = {"Tow speed (m/s)": 1.0, "Tip speed ratio": 3.0}
    (tmp_path / "metadata.json").write_text(json.dumps(described), encoding="utf-8")
    run = imported(tmp_path, "--rig", "unh-crossflow")
    assert run.series("temperature").values[0] == pytest.approx(20)
    (result,) = reduce_campaign(run.path.parent).results
    force = 500 * 1.075 * 0.807
    assert (result.speed, result.tsr) == pytest.approx((1, 3), rel=1e-3)
    assert result.cp == pytest.approx((28 + 0.0558) * 3 / 0.5375 / force, rel=1e-3)
    assert result.ct == pytest.approx((410 - 46.64) / force, rel=1e-3)


def test_a_faulty_wave_gauge_log(imported, shared):
    run = imported(shared / "data/wave_gauge_mhkit/wave_elevation_data.csv")
    probe = run.series("probe1")
    assert (len(probe.time), probe.time[0], probe.values[0]) == (500, 0, 24.48)
    assert np.all(np.diff(probe.time) >= 0)
    assert np.nanmin(probe.values) > -999
    assert probe.attributes["rate"] == pytest.approx(500)
    assert any("-999" in event.detail for event in run.events)


@pytest.mark.parametrize(
    "text",
    [
        "Time (ms);Vx (cm/s)\n500;10,0\n1000;20,0\n2000;30,0\n",
        "Timestamp,T,u\n"
        "2024-05-31T23:59:59.5Z,9,.1\n2024-06-01T02:00:00+02:00,9,.2\n2024-06-01 00:00:01,9,.3\n",
        "Date\tTime\tu\n31.05.2024\t23:59:59,5\t0,1\n01.06.2024\t0:00:00\t0,2\n01.06.2024\t0:00:01\t0,3",
        "Dato;Klokkeslett;u\ndd.mm.åååå;tt.mm.ss;cm/s\n"
        "31.05.2024;23.59.59,5;10\n01.06.2024;00.00.00;20\n01.06.2024;00.00.01;30",
        "Tid;u;Trykk\nms;;bar\n0;0,1;1\n500;0,2;1\n1500;0,3;1",
        "Time since the start (s);u\n0;0,1\n0,5;0,2\n1,5;0,3",
        "time,u,note\n11:59:59.5 PM,0.1,a\n12:00:00 AM,0.2,b\n12:00:01 AM,0.3,c\n",
        "Sample Year Month Day Hour Minute Second V1/X/E(cm/s)\n"
        "1 2024 5 31 23 59 59.5 10\n2 2024 6 1 0 0 0 20\n3 2024 6 1 0 0 1 30\n",
    ],
)
def test_ways_to_write_the_time(imported, written, text):
    u = imported(written(text)).series("u")
    assert (u.time.tolist(), u.units) == ([0, 0.5, 1.5], "m/s")
    assert u.values == pytest.approx([0.1, 0.2, 0.3])


def test_a_time_that_may_be_in_norwegian_hours_is_refused(imported, written):
    with pytest.raises(InputError, match="give it in s"):
        imported(written("Tid (t);u\n0;0,1\n0,5;0,2\n1,5;0,3"))


def test_no_unit_in_a_header_is_ignored(imported, written):
    run = imported(written("time;thrust (kg);torque (Ncm);temperature (°F)\n0;1;2;3\n1;1;2;3"))
    assert run.channels == ["thrust_kg", "torque", "temperature_F"]
    assert run.series("torque").values[0] == 0.02
    rows = "".join(f"{n};{n};9;50;{n};9;5\n" for n in range(1, 6))
    u = imported(written("n;ta (s);ra;u (cm/s);tb (s);rb;v\n" + rows)).series("u")
    assert (u.time[0], u.values[0]) == (1, 0.5)
    turbine = "Fx (kN);Fy;Fz;Mx;My;Mz;Q;I;J;n (V)\n" + "1;2;3;4;5;6;7;8;9;4\n" * 3
    assert imported(written(turbine)).series("thrust").values[0] == 1000
    with pytest.raises(InputError, match=r"column 'n \(rpm\)'.*give it in V"):
        imported(written(turbine.replace("(V)", "(rpm)")))


def test_a_long_file_of_plain_numbers_has_the_size_limit_too(imported, written, monkeypatch):
    monkeypatch.setattr(sheet, "LONG", 0)
    monkeypatch.setattr(sheet, "LIMITS", Limits(megabytes=0.05, rows=10**6))
    with pytest.raises(InputError, match="larger than the limit"):
        imported(written("time,a\n" + "".join(f"{n},1\n" for n in range(10_000))))


def test_headers_become_safe_names_and_volts_are_no_velocity(towdaq, imported, written):
    run = imported(written("s,../bølge (mm),bolge,V (V)\n0,1,2,3\n1,1,2,3\n"), "--time", "s")
    assert run.streams == {"log": ["bolge", "bolge_2", "V"]}
    with pytest.raises(InputError, match="no u, v or w"):
        towdaq("flow", run.path)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"\x10\x02\x60\x00" + bytes(400), "SonTek"),
        (b"", "empty"),
        (bytes(range(256)), "not a text file"),
        ("1 x 9 1 1 9 1\n2 2 9 1 2 9 1\n3 3 9 1 3 9 1\n4 4 9 1 4 9 1\n", "row 1, column 'x'"),
        ("1 1 9 1 1 9 1\n2 2 9 1 2 9 1\n3 x 9 1 3 9 1\n4 4 9 1 4 9 1\n", "row 3"),
        ("a,b\n1,2\n3,4\n", "--time"),
        ("Tid;u\n46155,416667;1\n46155,416678;2\n", "day numbers"),
        ("time,u\n0,1\n1,x\n2,3\n", "row 3, column 'u'"),
        ("time,u\n01/02/2024 10:00,1\n02/02/2024 10:00,2\n", "day or the month"),
    ],
)
def test_refusals_leave_no_file(imported, written, tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        imported(written(content))
    assert not list(tmp_path.glob("out/*"))


def test_several_files_make_one_run_and_none_is_replaced(towdaq, imported, written):
    run = imported(written(DANTEC, "a.txt"), written(DANTEC, "b.txt"))
    assert list(run.streams) == ["ldv_u", "ldv_v", "ldv_u_2", "ldv_v_2"]
    before = run.path.read_bytes()
    with pytest.raises(InputError, match="never replaced"):
        towdaq("import", written(DANTEC), "--out", run.path)
    assert run.path.read_bytes() == before
    with pytest.raises(InputError, match=r"runs from 0\.0005 to 0\.0022 s"):
        towdaq("flow", run.path, "--from", 5)
