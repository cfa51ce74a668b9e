"""The recorder with a disk that is slow, full or failing."""

import errno
import io
import os
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from daq_app.errors import InputError, RunStopped
from daq_app.storage import spool, writer
from daq_app.storage.header import RateHeader
from daq_app.storage.recorder import Recorder
from daq_app.storage.recovery import recover
from daq_app.storage.run import open_run
from drivers.base import Block, Mark
from tests.storage import runs
from tests.storage.runs import channel, names, stream, wait_for


@pytest.fixture
def disk(monkeypatch):
    """No file grows beyond `limit`, and writes wait while `moving` is clear."""
    disk = SimpleNamespace(limit=10**9, moving=threading.Event())
    disk.moving.set()

    class File(io.FileIO):
        def write(self, data):
            assert disk.moving.wait(60)
            room = max(disk.limit, os.fstat(self.fileno()).st_size) - self.tell()
            if room <= 0:
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(data[:room])

    def open_file(path, mode="r", *arguments, **keys):
        return File(path, "x") if mode == "xb" else real(path, mode, *arguments, **keys)

    real = Path.open
    monkeypatch.setattr(Path, "open", open_file)
    monkeypatch.setattr(writer, "_Shield", type("Shield", (writer._Shield, File), {}))
    return disk


def samples(path):
    return open_run(path).raw("thrust").values


def test_threads_record_at_once_and_leave_none_behind(tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "_PAGE", 5000)
    threads = threading.active_count()
    recorder = Recorder(tmp_path / "r.h5", runs.header())
    jobs = [
        lambda: [recorder.append(runs.bridge(n)) for n in range(500)],
        lambda: [recorder.append(runs.drive(n, rows=400)) for n in range(50)],
        lambda: [recorder.mark(Mark("note", str(n), runs.ZERO + n)) for n in range(300)],
    ]
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda job: job(), jobs))
    wait_for(lambda: recorder.rows == {"bridge": 50_000, "drive": 20_000, "air": 0})
    path = recorder.finish("complete", "")
    assert np.array_equal(samples(path), np.arange(50_000))
    assert [event.detail for event in open_run(path).events] == [str(n) for n in range(300)]
    assert threading.active_count() == threads
    recorder.append(runs.bridge(500))
    recorder.stopping("late")
    assert recorder.finish("aborted", "again") == path
    assert names(tmp_path) == ["r.h5"]


def test_a_stalled_disk_holds_up_no_caller_and_the_block_is_copied(tmp_path, disk):
    recorder = Recorder(tmp_path / "r.h5", runs.header())
    disk.moving.clear()
    block = runs.bridge(0)
    recorder.append(block)
    block.data[:] = -1
    recorder.mark(Mark("note", "", runs.ZERO))
    recorder.stopping("STOP")
    assert (recorder.rows["bridge"], recorder.error) == (0, "")
    disk.moving.set()
    path = recorder.finish("aborted", "")
    assert np.array_equal(samples(path), np.arange(100))
    assert open_run(path).attributes["reason"] == "STOP"


def large(number, rows=10_000):
    block = runs.bridge(number, rows)
    block.data.flags.writeable = False
    return block


@pytest.mark.parametrize("page", [300, 5000, 1 << 20])
def test_read_only_blocks_keep_their_turn_among_copied_ones(tmp_path, disk, monkeypatch, page):
    monkeypatch.setattr(spool, "_PAGE", page)
    recorder = Recorder(tmp_path / "r.h5", runs.header())
    for number in range(30):
        (disk.moving.clear if number % 10 < 5 else disk.moving.set)()
        recorder.append(large(number) if number % 3 else runs.bridge(number, 10_000))
        recorder.append(runs.drive(number))
    wait_for(lambda: recorder.rows == {"bridge": 300_000, "drive": 150, "air": 0})
    run = open_run(recorder.finish("complete", ""))
    assert np.array_equal(samples(run.path), np.arange(300_000))
    assert run.raw("rotor_angle").values == pytest.approx(14.4 * np.arange(150))
    assert (run.status, run.attributes["reason"]) == ("complete", "")


def test_a_read_only_view_of_a_drivers_buffer_is_copied(tmp_path, disk):
    recorder = Recorder(tmp_path / "r.h5", runs.header())
    disk.moving.clear()
    buffer = runs.bridge(0, 10_000).data
    view = buffer[:]
    view.flags.writeable = False
    recorder.append(Block("bridge", 0, view, runs.ZERO + 5))
    buffer[:] = -1
    disk.moving.set()
    assert np.array_equal(samples(recorder.finish("complete", "")), np.arange(10_000))


def test_a_read_only_block_counts_only_once_it_is_whole_on_the_disk(tmp_path, disk):
    recorder = Recorder(tmp_path / "r.h5", runs.header())
    disk.limit = 250_000
    recorder.append(large(0))
    recorder.append(large(1))
    wait_for(lambda: recorder.error)
    assert recorder.rows["bridge"] == 10_000
    disk.limit = 10**9
    assert np.array_equal(samples(recorder.finish("complete", "")), np.arange(20_000))


def test_syncs_come_unasked_and_a_slow_one_holds_up_no_write(tmp_path, monkeypatch):
    recorder = Recorder(tmp_path / "r.h5", runs.header())
    syncing, go_on = threading.Event(), threading.Event()
    monkeypatch.setattr(os, "fsync", lambda _: (syncing.set(), go_on.wait(60)))
    recorder.append(runs.bridge(0))
    assert syncing.wait(60)
    recorder.append(runs.bridge(1))
    wait_for(lambda: recorder.rows["bridge"] == 200)
    go_on.set()
    recorder.finish("complete", "")


def test_a_failed_sync_is_an_error(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(errno.EIO, "Input/output error")

    recorder = Recorder(tmp_path / "r.h5", runs.header())
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fail)
        recorder.append(runs.bridge(0))
        wait_for(lambda: "input/output error" in recorder.error)
    assert open_run(recorder.finish("complete", "")).status == "aborted"


def test_the_backlog_is_bounded_and_the_loss_is_recorded(tmp_path, disk, monkeypatch):
    monkeypatch.setattr(spool, "MAX_BACKLOG", 9000)
    recorder = Recorder(tmp_path / "r.h5", runs.header())
    disk.moving.clear()
    for number in range(10):
        recorder.append(runs.bridge(number))
    assert "behind" in recorder.error
    disk.moving.set()
    wait_for(lambda: recorder.rows["bridge"] == 500)
    recorder.append(runs.bridge(10))
    run = open_run(recorder.finish("complete", ""))
    assert list(samples(run.path)) == [*range(500), *range(1000, 1100)]
    assert run.status == "aborted" and "behind" in run.attributes["reason"]
    assert [event.name for event in run.events] == ["gap"]


def test_a_full_disk_keeps_what_was_written_and_why_it_ended(tmp_path, disk):
    disk.limit = 20_000
    recorder = runs.start(tmp_path / "r.h5")
    wait_for(lambda: "the disk is full" in recorder.error)
    with pytest.raises(RunStopped, match=r"disk is full.*r\.journal is kept.*towdaq recover"):
        recorder.finish("aborted", "stopped for the disk; " + "ø" * 5000)
    assert names(tmp_path) == ["r.journal"]
    assert "disk is full" in recover(tmp_path)[0].problem
    assert names(tmp_path) == ["r.journal"]
    disk.limit = 10**9
    run = open_run(recover(tmp_path)[0].path)
    assert run.status == "aborted"
    assert run.attributes["reason"].startswith("stopped for the disk")
    kept = samples(run.path)
    assert len(kept) >= max(500, recorder.rows["bridge"])
    assert np.array_equal(kept, np.arange(len(kept)))


def test_a_disk_that_gets_room_again_loses_nothing(tmp_path, disk):
    disk.limit = 20_000
    recorder = runs.start(tmp_path / "r.h5")
    wait_for(lambda: recorder.error)
    disk.limit = 10**9
    run = open_run(recorder.finish("complete", ""))
    assert np.array_equal(samples(run.path), np.arange(2000))
    assert (run.status, run.attributes["reason"]) == ("aborted", recorder.error)


def test_the_disk_may_fill_at_any_point_of_conversion(tmp_path, disk):
    size = runs.record(tmp_path / "whole" / "r.h5").stat().st_size
    runs.leave_journal(tmp_path / "r.h5")
    for disk.limit in range(0, size - 2000, size // 15):
        assert "disk is full" in recover(tmp_path)[0].problem
        assert names(tmp_path) == ["r.journal", "whole"]


def test_conversion_does_not_start_without_room_and_finish_can_be_tried_again(
    tmp_path, monkeypatch
):
    recorder = runs.start(tmp_path / "r.h5")
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1000))
        with pytest.raises(RunStopped, match="too full"):
            recorder.finish("complete", "")
    assert len(samples(recorder.finish("complete", ""))) == 2000
    assert names(tmp_path) == ["r.h5"]


def test_a_folder_that_cannot_be_written_is_refused(tmp_path, disk):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="Cannot record"):
        Recorder(tmp_path / "file" / "r.h5", runs.header())
    disk.limit = 100
    with pytest.raises(InputError, match="disk is full"):
        Recorder(tmp_path / "r.h5", runs.header())
    assert names(tmp_path) == ["file"]


def test_an_existing_journal_is_never_written_over(tmp_path):
    journal = runs.leave_journal(tmp_path / "r.h5")
    content = journal.read_bytes()
    with pytest.raises(InputError, match=r"r\.journal"):
        Recorder(tmp_path / "r.h5", runs.header())
    assert journal.read_bytes() == content


@pytest.mark.parametrize(
    "streams",
    [
        [stream("a", [channel("time")])],
        [stream("a", [channel("x"), channel("x")])],
        [stream("a/b", [channel("x")])],
        [stream("a", [channel("x")], rate=0)],
        [stream("a", [channel("x")], timing="sundial")],
        [stream("a", [], rates=[RateHeader(name="v", units="", source="x", scale=1, window=1)])],
    ],
)
def test_a_header_that_could_not_be_converted_is_refused_at_the_start(tmp_path, streams):
    with pytest.raises(InputError):
        Recorder(tmp_path / "r.h5", runs.header(streams))
    assert names(tmp_path) == []


def test_a_wrong_block_is_refused_and_spoils_nothing(tmp_path):
    recorder = runs.start(tmp_path / "r.h5")
    for block in (
        Block("other", 0, np.ones((1, 1)), 0),
        Block("bridge", 2000, np.ones((1, 3)), 0),
        Block("air", 0, np.ones((1, 1)), 0),
        Block("air", 0, np.ones((1, 1)), 0, np.array([np.nan])),
        runs.bridge(19),
    ):
        with pytest.raises(ValueError, match=block.stream):
            recorder.append(block)
    recorder.append(Block("bridge", 2000, np.empty((0, 2)), 0))
    assert np.array_equal(samples(recorder.finish("complete", "")), np.arange(2000))
