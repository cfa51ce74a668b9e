"""Keeps other programs off the rig and the campaign folder, and the PC awake."""

from __future__ import annotations

import ctypes
import hashlib
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock

from daq_app.config.rig import Rig
from daq_app.errors import InputError
from daq_app.storage.campaign import Campaign
from daq_app.storage.files import Busy, holding

# An engine whose front has just died may need a moment more to let go.
_GRACE = 2.0
_ES_CONTINUOUS, _ES_SYSTEM_REQUIRED = 0x80000000, 0x1


@contextmanager
def claim(rig: Rig, campaign: Campaign) -> Iterator[None]:
    """The operating system takes every claim back if the process dies."""
    deadline = time.monotonic() + _GRACE
    while True:
        with ExitStack() as claims:
            try:
                claims.enter_context(claim_devices(rig))
                claims.enter_context(campaign.hold())
            except InputError:
                if time.monotonic() > deadline:
                    raise
            else:
                with _awake():
                    yield
                return
        time.sleep(0.1)


@contextmanager
def claim_devices(rig: Rig) -> Iterator[None]:
    with ExitStack() as locks:
        for name, device in rig.devices.items():
            digest = hashlib.sha256(device.address().lower().encode()).hexdigest()[:16]
            path = Path(tempfile.gettempdir()) / f"towdaq-{digest}.lock"
            try:
                locks.enter_context(holding(FileLock(path, mode=0o666)))
            except (Busy, PermissionError):
                raise InputError(
                    f"{name}: another towdaq, or another device of this rig, is using "
                    f"{device.address()}. Close that program, or correct the rig."
                ) from None
        yield


@contextmanager
def _awake() -> Iterator[None]:
    if sys.platform == "win32":
        set_state = ctypes.windll.kernel32.SetThreadExecutionState
        set_state(ctypes.c_uint(_ES_CONTINUOUS | _ES_SYSTEM_REQUIRED))
        try:
            yield
        finally:
            set_state(ctypes.c_uint(_ES_CONTINUOUS))
    elif inhibit := shutil.which("systemd-inhibit"):
        # `cat` ends, and the inhibition with it, when this process lets go of the pipe.
        command = [inhibit, "--what=sleep:idle", "--who=towdaq", "--why=Running a rig", "cat"]
        quiet = subprocess.DEVNULL
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet):
            yield
    else:
        yield
