from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QAbstractButton, QPushButton

from daq_app.engine.messages import Prompt, Samples, Status
from daq_app.gui import theme
from daq_app.gui.widgets.curve import CurvePlot
from daq_app.results.result import Result
from tests.gui.hands import PATIENCE, cells, short_tank


def test_a_failed_connection_gives_its_mend_and_can_be_tried_again(start, tmp_path):
    (tmp_path / "day").write_text("a file where the folder should be", encoding="utf-8")
    hands = start("run,duration\n1,1\n", rig=short_tank(tmp_path), out=tmp_path / "day", sim=True)
    hands.until_seen("Choose another folder")
    assert hands.session.lab is None
    (tmp_path / "day").unlink()
    hands.click("Try again")
    hands.until_seen("Press Start")

    hands.session.connect_rig(replace(hands.session.choices, rig="marinlab-auto"))
    hands.until(lambda: hands.session.ready and hands.session.lab.rig.name == "marinlab-auto")
    assert hands.window.windowTitle().startswith("SIMULATED – marinlab-auto")


def test_a_double_click_confirms_only_one_prompt(start, monkeypatch):
    hands = start()
    header = hands.window.header
    hands.session.status = Status(prompts=(Prompt(1, "load", "Hang 2 kg", True),))
    hands.click("Done")
    monkeypatch.setattr("daq_app.gui.shell.header._READING_MS", PATIENCE)
    hands.session.status = Status(prompts=(Prompt(2, "load", "Hang 4 kg", True),))
    hands.until_seen("Hang 4 kg")
    assert not header.done.isEnabled()


def test_only_whole_runs_count_on_a_curve(qtbot, tmp_path):
    qtbot.addWidget(plot := CurvePlot("cp", "Cp"))
    run = Result(path=tmp_path, run=1, kind="turbine", status="", speed=0.8, tsr=5, cp=0.4)
    statuses = ("complete", "imported", "aborted", "recovered")
    plot.show_results([replace(run, status=status) for status in statuses], None)
    assert [point.symbol() for point in plot.points.points()] == ["o", "o", "x", "x"]


def test_the_last_campaign_and_the_layout_are_remembered(start, tmp_path):
    rig, plan = short_tank(tmp_path), tmp_path / "plan.csv"
    plan.write_text("run,speed,tsr\nA1,0.6,5\n", encoding="utf-8")
    hands = start(rig=rig, out=tmp_path / "day", sim=True)
    hands.window.programme.open(str(plan))
    hands.until(lambda: hands.session.ready)
    hands.turn_to("Run")
    hands.click("15 s")
    hands.click("Theme")
    hands.click("Theme")
    hands.window.close()
    hands.until(lambda: not hands.window.isVisible())

    again = start()
    again.settle()
    page = again.window.pages["Connect"]
    assert again.session.state == "closed"
    assert (page.rig.text(), page.folder.text()) == (rig, str(tmp_path / "day"))
    assert page.virtual.isChecked()
    assert cells(again.turn_to("Run").table, 0) == ["A1"]
    assert again.find("15 s").isChecked()
    assert again.find("Theme: dark")


def test_a_damaged_memory_is_as_none(start, tmp_path):
    (tmp_path / "window.ini").write_bytes(
        b'[General]\ntheme=7\nwindow="\\"zz\\""\n[run]\nspan=3\nchannels=[[1]]\n'
        b"[campaign]\nspeed=\xff\xfe\nrig={\n"
    )
    hands = start()
    assert hands.sees("Not connected")
    assert hands.find("Theme: system")


@pytest.mark.parametrize(("size", "scale"), [((1366, 700), 1), ((3840, 2160), 2.75)])
def test_every_page_fits(start, qtbot, size, scale):
    hands = start("run,speed,tsr\n1,0.6,5\n")
    window = hands.window
    window.resize(*size)
    hands.until(lambda: theme.look.scale == scale)
    for title in window.pages:
        page = hands.turn_to(title)
        hands.settle()
        qtbot.wait(1)
        assert window.size().toTuple() == size
        assert page.minimumSizeHint().width() <= page.width(), title
        for button in window.findChildren(QAbstractButton):
            if button.isVisible():
                assert hands.reaches(button), (title, button.text())
            if button.isVisible() and isinstance(button, QPushButton):
                assert button.width() >= button.sizeHint().width(), (title, button.text())


def test_a_one_sample_spike_is_on_the_screen(start):
    hands = start()
    charts, session = hands.turn_to("Run").charts, hands.session
    values = np.zeros(300 * 2000)
    values[150 * 2000 + 7] = 1
    session.history.add([Samples(np.arange(len(values)) / 2000, {"thrust": values})])
    session.status, session.now = Status(300.0, units={"thrust": "N"}), 300.0
    charts.set_channels(["thrust"])
    hands.click("5 min")
    hands.until(lambda: charts.stack.plots and charts.stack.plots[0].box.height() > 100)
    charts.draw()
    picture, ink = charts.stack.plots[0].grab().toImage(), QColor(theme.look.series(0))
    inked = [
        sum(picture.pixelColor(x, y) == ink for y in range(picture.height()))
        for x in range(picture.width())
    ]
    assert max(inked) > picture.height() / 2
    assert sum(count > 3 for count in inked) <= 2


def luminance(colour):
    parts = np.array(QColor(colour).getRgbF()[:3])
    linear = np.where(parts <= 0.04045, parts / 12.92, ((parts + 0.055) / 1.055) ** 2.4)
    return linear @ (0.2126, 0.7152, 0.0722)


@pytest.mark.parametrize("colours", [theme.LIGHT, theme.DARK])
def test_text_has_the_contrast_that_wcag_asks(colours):
    inks = [getattr(colours, n) for n in ("text", "muted", "info", "good", "warning", "danger")]
    pairs = [(ink, paper) for ink in inks for paper in (colours.card, colours.ground)]
    pairs += [("white", theme.STOP_RED), ("white", theme.PROMPT_BLUE), ("black", theme.AMBER)]
    for pair in pairs:
        darker, lighter = sorted(map(luminance, pair))
        assert (lighter + 0.05) / (darker + 0.05) >= 4.5, pair
