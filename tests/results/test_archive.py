import csv
import hashlib
import io
import os
import shutil
import zipfile
from pathlib import Path

import pytest

from daq_app.errors import InputError
from daq_app.results.archive import archive_campaign, terms, verify_archive
from daq_app.results.result import COLUMNS
from daq_app.results.review import mark_bad
from tests.commands import towdaq
from tests.results.synthetic import MANUAL
from tests.storage import runs


@pytest.fixture
def folder(tmp_path, monkeypatch):
    header = runs.header

    def reducible(*streams, **attributes):
        made = header(*streams, **attributes)
        return made.model_copy(update={"meta": made.meta | {"rig": MANUAL}})

    monkeypatch.setattr(runs, "header", reducible)
    (folder := tmp_path / "Bølge tank").mkdir()
    runs.record(folder / "run_003.h5", operator="Åse", kind="turbine")
    odd = [runs.channel("thrust", "kN", serial="=CMD()"), runs.channel("torque", "N m")]
    runs.record_blocks(folder / "run_004.h5", [runs.stream("bridge", odd)], [runs.bridge(0)])
    mark_bad(folder / "run_004.h5", "weed")
    for name in ("report.html", "figures/cp æ.svg", ".private", "~$plan.xlsx"):
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(name.encode())
    return folder


def contents(path):
    with zipfile.ZipFile(path) as packed:
        return {name: packed.read(name) for name in packed.namelist()}


def test_an_archive_holds_the_campaign_and_explains_it(folder):
    target = folder / "all.zip"
    os.utime(folder / "figures/cp æ.svg", (0, 0))
    assert archive_campaign(folder, target).warnings == []
    assert towdaq("archive", folder, "--to", target).returncode == 0
    found = contents(target)
    own = ["figures/cp æ.svg", "report.html", "results.csv", "run_003.h5", "run_004.h5"]
    own.append("run_004.review.json")
    sums = found.pop("SHA256SUMS").decode().splitlines()
    assert set(found) == {"README.txt", "dictionary.csv", *(f"data/{name}" for name in own)}
    assert all(found[f"data/{name}"] == (folder / name).read_bytes() for name in own)
    assert set(sums) == {f"{hashlib.sha256(v).hexdigest()}  {name}" for name, v in found.items()}
    for fact in ("Bølge tank", "SIMULATED: 2 of the 2", "Åse", "2025-03-01", "*.review.json"):
        assert fact in found["README.txt"].decode()

    rows = list(csv.DictReader(io.StringIO(found["dictionary.csv"].decode("utf-8-sig"))))
    thrust = [row for row in rows if row["name"] == "/streams/bridge/thrust"]
    assert [(row["units"], row["rate_hz"], row["sensor"], row["files"]) for row in thrust] == [
        ("N", "2000", "Å-17", "run_003.h5"),
        ("kN", "2000", "'=CMD()", "run_004.h5"),
    ]
    columns = {row["name"]: row["units"] for row in rows if row["part"] == "column"}
    assert list(columns) == found["data/results.csv"].decode("utf-8-sig").splitlines()[0].split(",")
    assert (columns["torque_u95"], columns["speed_open"], columns["cp_dof"]) == ("N m", "m/s", "1")


def test_every_column_of_the_results_has_a_meaning():
    assert [name for name in COLUMNS if not terms.of_column(name)[1]] == []


def test_what_is_unfinished_unreadable_or_stale_is_said(folder, tmp_path):
    archive_campaign(folder, tmp_path / "a.zip")
    table = (folder / "results.csv").read_bytes()
    shutil.copy(folder / "run_003.h5", folder / "run_005.h5")
    os.utime(folder / "report.html", (1e9, 1e9))
    (folder / "run_006.h5").write_bytes(b"cut short")
    (folder / "run_007.journal").write_bytes(b"recording")
    warnings = archive_campaign(folder, tmp_path / "a.zip").warnings
    found = contents(tmp_path / "a.zip")
    assert len(warnings) == 4
    text = found["README.txt"].decode()
    for said in (
        "run_006.h5 is not",
        "row for run_005.h5",
        "report.html is older",
        "007.journal is",
    ):
        assert said in text
    assert str(tmp_path) not in text
    assert "data/run_006.h5" in found
    assert "data/run_007.journal" not in found
    assert found["data/results.csv"] == table


def test_verifying_names_each_changed_missing_and_added_file(folder, tmp_path):
    archive_campaign(folder, target := tmp_path / "a.zip")
    assert "8 files match" in towdaq("archive", target, "--verify").stdout
    shutil.unpack_archive(target, unpacked := tmp_path / "unpacked")
    assert verify_archive(unpacked) == 8
    runs.spoil_a_sample(unpacked / "data/run_003.h5")
    (unpacked / "data/report.html").rename(unpacked / "data/new.html")
    said = "new.html is not listed; data/report.html is missing; data/run_003.h5 has changed"
    for changed in (unpacked, shutil.make_archive(tmp_path / "again", "zip", unpacked)):
        with pytest.raises(InputError, match=said):
            verify_archive(changed)

    data = target.read_bytes()
    at = data.index(b"data/run_003.h5") + 500
    target.write_bytes(data[:at] + bytes(20) + data[at + 20 :])
    with pytest.raises(InputError, match=r"run_003\.h5 cannot be read"):
        verify_archive(target)
    target.write_bytes(data[:-200])
    with pytest.raises(InputError, match="not a whole zip file"):
        verify_archive(target)
    with pytest.raises(InputError, match="has no SHA256SUMS"):
        verify_archive(folder)


def test_a_file_that_changes_while_it_is_packed_leaves_no_archive(folder, tmp_path, monkeypatch):
    pack = zipfile.ZipFile.write

    def changing(self, path, name):
        if path.name == "report.html":
            path.write_bytes(b"newer")
        pack(self, path, name)

    monkeypatch.setattr(zipfile.ZipFile, "write", changing)
    with pytest.raises(InputError, match=r"report\.html has changed"):
        archive_campaign(folder, tmp_path / "a.zip")
    assert runs.names(tmp_path) == [folder.name]


def test_what_cannot_be_done_is_refused(folder, tmp_path):
    (own := tmp_path / "photos.zip").write_bytes(b"mine")
    for source, target, said in [
        (folder, own, "is there already"),
        (folder, folder / "run_003.h5", "must end in .zip"),
        (tmp_path, tmp_path / "a.zip", "not a folder with runs"),
        (tmp_path / "lost", tmp_path / "a.zip", "not a folder with runs"),
    ]:
        with pytest.raises(InputError, match=said):
            archive_campaign(source, target)
    assert (runs.names(tmp_path), own.read_bytes()) == ([folder.name, own.name], b"mine")


def test_a_zip_file_that_is_held_open_is_named(folder, tmp_path, monkeypatch):
    (folder / "photos.zip").write_bytes(b"mine")
    plain = Path.open

    def held(path, *rest, **more):
        if path.name == "photos.zip":
            raise PermissionError(13, "Permission denied")
        return plain(path, *rest, **more)

    monkeypatch.setattr(Path, "open", held)
    with pytest.raises(InputError, match=r"Cannot read .*photos\.zip"):
        archive_campaign(folder, tmp_path / "a.zip")
