"""Starts a lab's own folder from a bundled rig."""

import os
import re
import tomllib
from contextlib import suppress
from importlib.resources import files
from pathlib import Path

import tomli_w

from daq_app.config.bundled import RIGS
from daq_app.config.rig import Rig
from daq_app.config.spelling import suggest
from daq_app.config.spreadsheet import Cell, to_csv
from daq_app.errors import InputError

__all__ = ["start_lab"]

_SKETCH = "towdaq_guard/towdaq_guard.ino"  # The Arduino IDE wants a sketch in a folder of its name.
_SPEED = 0.8
# From the comments above a [simulation] table up to those above the next table of another kind.
_SIMULATION = re.compile(
    r"(?:^(?:#.*)?\n)*^\[+simulation[.\]][\s\S]*?(?=(?:^(?:#.*)?\n)*^\[+(?!simulation)\w|\Z)",
    re.MULTILINE,
)

_ON_TOP = """\
# Your rig. It began as a copy of the bundled rig {name}, so its values are that facility's.
# The rig reference in towdaq's manual lists every key. With --sim, the virtual tank follows this
# file: its rotor, gains and wiring are whatever you write here.
#
# Easily missed:
# - A tow_length and a hub_depth must fit your tank.
# - A density or viscosity counts in place of the temperature: delete them to follow it.
# - A tare_drag or friction is taken off your results until you have tare runs: delete them, or
#   put in your own.
# - A channel needs rated <= trip <= limit.
# - When you delete a device, delete the tables that name its channels too.
#
"""
_NEXT = """\
Open a terminal in the folder {folder}. If it does not find towdaq, activate
the Python environment that towdaq is installed in.

1. Try it on the virtual tank:
     towdaq run plan.csv --rig rig.toml --out trial --sim --speed 100
     towdaq report trial
2. Edit rig.toml in a text editor. Every value is still that of the bundled rig {name}: put in
   your tank, rotor, wiring, gains and limits before anything real moves.
3. Edit plan.csv in a spreadsheet, a row for each run, and see what it will load:
     towdaq check plan.csv --rig rig.toml
   To try your changes, repeat step 1 with a new folder in place of trial.
4. Connect the devices, and check them and the wiring:
     towdaq doctor --rig rig.toml
5. Run the plan from the window:
     towdaq gui --rig rig.toml --plan plan.csv --out data
"""
_UPLOAD = f"\nBefore step 4, upload {_SKETCH} with the Arduino IDE. Its wiring is at its top.\n"


def start_lab(directory: str | os.PathLike[str], rig: str = "marinlab") -> list[Path]:
    """Write rig.toml, plan.csv, README.txt and any Arduino sketch, and return their paths.

    If one of them is there already, or cannot be written, none is: that is an InputError.
    """
    folder, name = Path(directory), rig.lower()
    if name not in RIGS.names():
        raise InputError(f"{rig}: no such bundled rig{suggest(name, RIGS.names())}")
    contents = {folder / file: data for file, data in _contents(name, folder).items()}
    for path in contents:
        if os.path.lexists(path):
            raise InputError(f"{path} is there already. Choose another folder, or move it away.")
    written: list[Path] = []
    try:
        for path, data in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                written.append(path)
                file.write(data)
    except OSError as error:
        for path in written:
            with suppress(OSError):
                path.unlink()
        raise InputError(
            f"Cannot write {error.filename or folder} ({error.strerror}). Choose another folder."
        ) from None
    return written


def _contents(name: str, folder: Path) -> dict[str, bytes]:
    # The bundled true values would stay true when the rig is edited, and so contradict it.
    text = _SIMULATION.sub("", (files("configs") / "rigs" / f"{name}.toml").read_text("utf-8"))
    own = tomli_w.dumps({"name": folder.resolve().name or name}).strip()
    text = re.sub(r"(?m)^name = .*", lambda _: own, text, count=1)
    rig = Rig.model_validate(tomllib.loads(text))
    plan = files("configs") / "plans" / f"{name}.csv"
    contents = {
        "rig.toml": (_ON_TOP.format(name=name) + text).encode(errors="replace"),
        "plan.csv": plan.read_bytes() if plan.is_file() else _tow_plan(rig),
        "README.txt": _NEXT.format(name=name, folder=folder.resolve().name).encode(
            errors="replace"
        ),
    }
    if any(device.driver == "arduino-dht11" for device in rig.devices.values()):
        contents["README.txt"] += _UPLOAD.encode()
        contents[_SKETCH] = (files("drivers") / "arduino" / _SKETCH).read_bytes()
    return contents


def _tow_plan(rig: Rig) -> bytes:
    """A tare, and three tows about the rotor's peak."""
    peak, _, _ = max(next(iter(rig.rotors.values())).curve, key=lambda row: row[1])
    rows: list[list[Cell]] = [
        ["run", "kind", "speed (m/s)", "tsr", "note"],
        [0, "tare-drag", _SPEED, None, "The support without the blades"],
    ]
    for run, part in enumerate((0.8, 1.0, 1.2), 1):
        note = "Near the expected peak" if part == 1 else None
        rows.append([run, "turbine", _SPEED, round(peak * part, 1), note])
    return to_csv(rows)
