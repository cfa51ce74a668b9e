"""The recorder beside h5py, npTDMS, QCoDeS, PyMeasure and a bare binary write.

Each takes 32 channels of float64 in blocks of 100 and of 2000 rows, as fast as it can. The
recorder's are read-only, as the cDAQ driver's are, so it need not copy the larger ones. The clock
stops when the last block has been handed to the operating system: for the recorder, when its own
count of written rows is complete. Only the recorder has checksums, and syncs as it goes.
`with_conversion` runs on until the run file is built, synced and read back. Figures are the median
of several rounds, in million values a second.

The peers are no dependencies of towdaq: pip installs them in an environment of their own, in a
temporary folder. To keep that for the next run, name a folder in the variable TOWDAQ_PEERS.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
import venv
from collections import defaultdict
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks._recording import CHANNELS, header, stream
from daq_app.storage.recorder import Recorder
from drivers.base import Block, Floats

PEERS = ("h5py", "nptdms", "qcodes", "pymeasure")
RATE = 50_000.0
_PEER_SECONDS = 1.0


def _peers_python(folder: Path) -> tuple[Path, dict[str, str]]:
    """Their interpreter, and their versions."""
    python = folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    if not python.exists():
        venv.create(folder, with_pip=True)
    pip = [str(python), "-m", "pip", "--disable-pip-version-check"]
    subprocess.run([*pip, "install", "-q", *PEERS], stdout=sys.stderr, check=True)
    listed = json.loads(subprocess.check_output([*pip, "list", "--format", "json"]))
    return python, {it["name"]: it["version"] for it in listed if it["name"].lower() in PEERS}


def _peer(python: Path, name: str, rows: int) -> float:
    with tempfile.TemporaryDirectory(prefix="towdaq-recorder-") as folder:
        script = Path(__file__).with_name("_recorder_peers.py")
        arguments = (python, "-I", script, name, folder, rows, CHANNELS, _PEER_SECONDS)
        done = subprocess.run([*map(str, arguments)], capture_output=True, check=False)
    if done.returncode:
        raise RuntimeError(f"{name} failed:\n{done.stderr.decode(errors='replace')}")
    return float(done.stdout)


def _bare(data: Floats, blocks: int) -> float:
    with (
        tempfile.TemporaryDirectory(prefix="towdaq-recorder-") as folder,
        (Path(folder) / "run.bin").open("wb", buffering=0) as file,
    ):
        start = time.perf_counter()
        for _ in range(blocks):
            file.write(data.data)
        return blocks * data.size / (time.perf_counter() - start)


def _towdaq(data: Floats, blocks: int) -> tuple[float, float]:
    rows = len(data)
    with tempfile.TemporaryDirectory(prefix="towdaq-recorder-") as folder:
        recorder = Recorder(Path(folder) / "run.h5", header(stream("daq", CHANNELS, RATE)))
        start = time.perf_counter()
        for first in range(0, blocks * rows, rows):
            recorder.append(Block("daq", first, data, (first + rows) / RATE))
        while recorder.rows["daq"] < blocks * rows and not recorder.error:
            time.sleep(0.001)
        recorded = time.perf_counter() - start
        recorder.finish("complete", "")
        converted = time.perf_counter() - start
    if recorder.error:
        raise RuntimeError(recorder.error)
    return blocks * data.size / recorded, blocks * data.size / converted


def run(megabytes: float = 384.0, rounds: int = 5) -> dict[str, object]:
    """`megabytes` is what the recorder and the bare write take in a round."""
    with tempfile.TemporaryDirectory(prefix="towdaq-peers-") as folder:
        python, versions = _peers_python(Path(os.environ.get("TOWDAQ_PEERS", folder)))
        return {"peers": versions, **_compare(python, megabytes, rounds)}


def _compare(python: Path, megabytes: float, rounds: int) -> dict[str, object]:
    figures: dict[str, object] = {}
    for rows in (100, 2000):
        data = np.random.default_rng(0).normal(size=(rows, CHANNELS))
        data.flags.writeable = False
        blocks = round(megabytes * 1e6 / data.nbytes)
        rates = defaultdict(list)
        for _ in range(rounds):
            rates["bare"].append(_bare(data, blocks))
            for name, rate in zip(
                ("towdaq", "with_conversion"), _towdaq(data, blocks), strict=True
            ):
                rates[name].append(rate)
            for name in PEERS:
                rates[name].append(_peer(python, name, rows))
        found = {name: median(each) / 1e6 for name, each in rates.items()}
        figures[f"{rows}_rows"] = found | {
            "times_fastest_peer": found["towdaq"] / max(found[name] for name in PEERS),
            "share_of_bare": found["towdaq"] / found["bare"],
        }
    return figures
