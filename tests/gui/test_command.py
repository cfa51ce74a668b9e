"""`towdaq gui` as a process."""

import os
import signal
import subprocess
import sys

import pytest

from daq_app import open_run
from daq_app.gui.display import missing_library
from tests.gui.hands import PATIENCE, short_tank

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="about Linux's displays or signals")

# The command itself, with a hand that presses Start and says when the tow has begun.
PRESSING_START = """
from daq_app.cli import main
from daq_app.gui.pages.run import RunPage

refresh = RunPage.refresh

def pressing(page):
    refresh(page)
    page.start.click()
    if page.session.status.phase == "tow":
        print("towing", flush=True)

RunPage.refresh = pressing
main()
"""


@pytest.fixture
def environment(tmp_path):
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM", "XDG_SESSION_TYPE")
    kept = {name: value for name, value in os.environ.items() if name not in screens}
    return kept | {"XDG_CONFIG_HOME": str(tmp_path), "XDG_RUNTIME_DIR": str(tmp_path)}


@linux_only
@pytest.mark.parametrize(
    ("arguments", "variables", "words"),
    [
        ([], {}, "There is no display"),
        ([], {"QT_QPA_PLATFORM": "xcb"}, "`towdaq run`"),
        (["--rig", "marinlabb"], {"QT_QPA_PLATFORM": "offscreen"}, "marinlab"),
        (["--plan", "none.csv"], {"QT_QPA_PLATFORM": "offscreen"}, "none.csv"),
    ],
)
def test_what_keeps_the_window_shut_is_said_in_a_line(environment, arguments, variables, words):
    command = [sys.executable, "-m", "daq_app", "gui", *arguments]
    done = subprocess.run(command, env=environment | variables, capture_output=True, text=True)
    assert done.returncode == 2
    [line] = done.stderr.splitlines()
    assert words in line


@pytest.mark.parametrize(
    ("library", "package"),
    [
        ("libEGL.so.1", "libegl1"),
        ("libxcb-cursor.so.0", "libxcb-cursor0"),
        ("libxkbcommon-x11.so.0", "libxkbcommon-x11-0"),
        ("libdbus-1.so.3", "libdbus-1-3"),
        ("libglib-2.0.so.0", "libglib2.0-0"),
    ],
)
def test_a_missing_library_is_named_with_its_package(library, package):
    error = f"{library}: cannot open shared object file: No such file or directory"
    assert f"apt install {package})" in missing_library(error)


def test_the_command_line_does_not_load_qt():
    code = "import sys, daq_app.cli, daq_app.lab; sys.exit('PySide6' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@linux_only
@pytest.mark.parametrize(
    ("number", "reason"),
    [(signal.SIGINT, "Stopped with Ctrl-C"), (signal.SIGTERM, "The program was told to end")],
)
def test_a_signal_stops_the_rig_and_saves_the_run(environment, tmp_path, number, reason):
    rig, plan, out = short_tank(tmp_path, "marinlab-auto"), tmp_path / "plan.csv", tmp_path / "day"
    plan.write_text("speed,tsr\n0.2,5\n", encoding="utf-8")
    command = [sys.executable, "-c", PRESSING_START, "gui", "--sim", "--speed", "10"]
    with subprocess.Popen(
        [*command, "--rig", rig, "--plan", plan, "--out", out],
        env=environment | {"QT_QPA_PLATFORM": "offscreen"},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as window:
        try:
            assert window.stdout.readline() == "towing\n"
            window.send_signal(number)
            window.send_signal(number)
            _, errors = window.communicate(timeout=PATIENCE / 1000)
        finally:
            window.kill()
    assert (window.returncode, errors.splitlines()[-1]) == (3, f"Stopped: {reason}")
    assert "Traceback" not in errors
    [path] = out.glob("*.h5")
    assert open_run(path).attributes["reason"] == reason
