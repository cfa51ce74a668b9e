"""A rig in, a virtual tank out: starts the simulators' process and points the rig at it."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import time
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import simulators
from daq_app.config.drafts import replace_file
from daq_app.config.spelling import suggest
from daq_app.errors import InputError, TowdaqError
from simulators.faults import FAULTS, PHASES, UnknownWord, parse_fault

if TYPE_CHECKING:
    from daq_app.config.rig import Rig
    from simulators.truth import Launch, Truth

__all__ = ["FAULTS", "PHASES", "RunningTank", "SimOptions", "serve", "start_tank"]

_SPEEDS = (0.01, 10_000.0)
_ENDING = 5.0
_ADDRESSES = {
    "ni-cdaq": ("server", "127.0.0.1:{}"),
    "epos4": ("port", "socket://127.0.0.1:{}"),
    "arduino-dht11": ("port", "socket://127.0.0.1:{}"),
    "visa": ("resource", "TCPIP0::127.0.0.1::{}::SOCKET"),
    "parker-zeta": ("port", "socket://127.0.0.1:{}"),
    "nortek-vectrino": ("port", "socket://127.0.0.1:{}"),
    "nortek-vector": ("port", "socket://127.0.0.1:{}"),
    "nortek-aquadopp": ("port", "socket://127.0.0.1:{}"),
    "hbm-quantumx": ("host", "127.0.0.1"),
}


@dataclass(frozen=True)
class SimOptions:
    """How a virtual tank runs."""

    speed: float = 1.0
    """Simulated seconds to a real one, at most."""
    seed: int = 0
    curve: Path | None = None
    """A `tsr,cp,ct` table that replaces every rotor's true curves."""
    faults: tuple[str, ...] = ()
    """Each as NAME@PHASE+SECONDS."""
    real_time: bool = False
    """The tank follows the PC's clock, and the engine keeps to it too."""
    folder: Path | None = None
    """Where instruments that write files of their own put them. Without it, they write none."""


class RunningTank:
    """A tank's process. `rig` is the rig with its devices pointed at it."""

    def __init__(self, rig: Rig, launch: Launch, real_time: bool) -> None:
        from daq_app.virtual import TankLink

        self._link: TankLink | None = None
        self._folder: str | None = None
        self._process = _spawn()
        try:
            ready = self._greet(launch)
            self._folder = ready["folder"]
            address = f"127.0.0.1:{ready['control']}"
            self._link = TankLink(address)
            self.rig = _pointed(rig, ready["devices"], address, real_time)
        except BaseException:
            self.close()
            raise

    def _greet(self, launch: Launch) -> dict[str, Any]:
        assert self._process.stdin and self._process.stdout
        with suppress(OSError):
            self._process.stdin.write(launch.model_dump_json().encode() + b"\n")
            self._process.stdin.flush()
        if not (line := self._process.stdout.readline()):
            raise TowdaqError("the virtual tank did not start; its own error is above")
        ready: dict[str, Any] = json.loads(line)
        return ready

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    def request(self, op: str, **arguments: object) -> dict[str, Any]:
        """Send a control request. A refusal raises InputError."""
        if self._link is None:
            raise ConnectionError("the virtual tank has ended")
        return self._link.request(op, **arguments)

    def state(self) -> dict[str, Any]:
        """The tank's true state. Asking does not change a run."""
        state = self.request("state")
        del state["ok"]
        return state

    def close(self) -> None:
        link, self._link = self._link, None
        if link:
            link.close()
        process = self._process
        if process.stdin and not process.stdin.closed:
            try:
                process.communicate(b"\n", _ENDING)
            except subprocess.TimeoutExpired:
                process.kill()
                process.communicate()
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def start_tank(rig: Rig, options: SimOptions) -> RunningTank:
    """Start a tank for one program. Unless in real time, it stands at 0 until that attaches."""
    launch = _launch(rig, options, wait_for_attach=not options.real_time)
    return RunningTank(rig, launch, options.real_time)


def serve(rig: Rig, directory: Path, options: SimOptions, ready: Callable[[Path], None]) -> None:
    """Serve a tank until an exception interrupts it. `ready` is given the path of its rig file."""
    from daq_app.config.load import dump_rig

    folder = Path(directory)
    state, truth = (str(folder.resolve() / name) for name in ("state.json", "truth.h5"))
    options = replace(options, folder=options.folder or folder)
    launch = _launch(rig, options, state_file=state, truth_file=truth)
    rig_file = folder / "rig.toml"
    with _writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        _remove_old(rig_file)
        Path(truth).unlink(missing_ok=True)
    with RunningTank(rig, launch, options.real_time) as tank:
        with _writing(folder):
            replace_file(rig_file, dump_rig(tank.rig).encode())
        ready(rig_file)
        while tank.running:
            time.sleep(0.1)
    raise TowdaqError("the virtual tank has ended unasked; start it again")


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        why = error.strerror or error
        raise InputError(f"{folder}: cannot write there ({why}); choose another folder") from None


def _remove_old(rig_file: Path) -> None:
    """An earlier tank's rig must not pass for this one's, and a user's own must not be lost."""
    if not rig_file.exists():
        return
    try:
        served = "virtual_tank" in tomllib.loads(rig_file.read_text(encoding="utf-8"))
    except ValueError:
        served = False
    if not served:
        raise InputError(
            f"{rig_file} is not a virtual tank's and would be lost; choose another folder"
        )
    rig_file.unlink()


def _spawn() -> subprocess.Popen[bytes]:
    """In a group of its own: Ctrl-C is for the engine, which needs the tank to stop the rig."""
    return subprocess.Popen(
        [sys.executable, "-m", "simulators"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        # So that a user's own folder named simulators is not taken for ours.
        cwd=Path(simulators.__file__).parents[1],
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1", "GRPC_VERBOSITY": "ERROR"},
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0)
        | getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def _launch(rig: Rig, options: SimOptions, **how: Any) -> Launch:
    from simulators.truth import Launch

    slowest, fastest = _SPEEDS
    if not slowest <= options.speed <= fastest:
        raise InputError(f"--speed must be from {slowest:g} to {fastest:g}, not {options.speed:g}")
    if options.real_time and options.speed != 1:
        raise InputError(f"in real time the speed is 1, not {options.speed:g}")
    for spec in options.faults:
        try:
            parse_fault(spec)
        except ValueError as error:
            raise InputError(f"--fault {spec}: {_with_suggestion(error)}") from None
    bauds = {name: getattr(device, "baud", None) for name, device in rig.devices.items()}
    return Launch(
        truth=true_values(rig, options.curve),
        seed=options.seed,
        speed=options.speed,
        faults=list(options.faults),
        host_bauds={name: baud for name, baud in bauds.items() if baud},
        folder=str(Path(options.folder).resolve()) if options.folder else None,
        **how,
    )


def _with_suggestion(error: ValueError) -> str:
    return f"{error}{suggest(error.word, error.choices) if isinstance(error, UnknownWord) else ''}"


def true_values(rig: Rig, curve: Path | None = None) -> Truth:
    """The rig's `[simulation]` table, checked and with its gaps filled."""
    from daq_app.config.load import validate
    from simulators.defaults import filled_in
    from simulators.truth import CurveTruth, Truth

    source = f"rig {rig.name}"
    try:
        table = filled_in(rig.model_dump(mode="json"))
    except UnknownWord as error:
        raise InputError(f"{source}: {_with_suggestion(error)}") from None
    truth = validate(Truth, table, source, ("simulation",))
    if curve is None:
        return truth
    from daq_app.config.curve import read_curve

    curves = {"curves": [CurveTruth(rows=read_curve(curve))]}
    rotors = {name: rotor.model_copy(update=curves) for name, rotor in truth.rotors.items()}
    return truth.model_copy(update={"rotors": rotors})


def _pointed(rig: Rig, ports: dict[str, int], address: str, real_time: bool) -> Rig:
    from daq_app.config.rig import VirtualTankAddress

    devices = {}
    for name, device in rig.devices.items():
        key, form = _ADDRESSES[device.driver]
        changes: dict[str, object] = {key: form.format(ports[name])}
        if device.driver == "visa":
            changes["backend"] = "@py"
        elif device.driver == "hbm-quantumx":
            changes["port"] = ports[name]
        devices[name] = device.model_copy(update=changes)
    tank = VirtualTankAddress(address=address, clock="pc" if real_time else "tank")
    return rig.model_copy(update={"devices": devices, "virtual_tank": tank})
