import gc

import pytest
from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QApplication

from daq_app.config.plan import parse_plan
from daq_app.gui.choices import Choices
from daq_app.gui.launch import open_window
from daq_app.gui.memory import Memory
from daq_app.gui.widgets.charts import StripCharts
from tests.gui.hands import Hands, short_tank


@pytest.fixture
def start(qtbot, tmp_path, monkeypatch):
    """Opens windows, and closes them after the test."""
    monkeypatch.setattr("daq_app.gui.shell.header._READING_MS", 0)
    opened = []

    def start(plan=None, **choices):
        plan = parse_plan(plan, "test plan") if plan else None
        window = open_window(Memory(tmp_path / "window.ini"), Choices(**choices), plan)
        # Drawing is most of what a window costs, so the charts get a quarter of their frames.
        for charts in window.findChildren(StripCharts):
            window.session.framed.disconnect(charts.draw)
            window.session.ticked.connect(charts.draw)
        window.resize(1366, 700)
        qtbot.waitExposed(window)
        opened.append(Hands(qtbot, window))
        return opened[-1]

    # As in the program itself, Qt's objects are not left to a worker thread's collection.
    gc.disable()
    yield start
    for hands in opened:
        if hands.window.isVisible():
            hands.window.leave("The test ended", attended=False)
            hands.until(lambda hands=hands: not hands.window.isVisible())
        hands.window.deleteLater()
    opened.clear()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    gc.enable()


@pytest.fixture
def connected(start, tmp_path):
    """Opens a window on a short virtual tank."""

    def connected(plan=None, rig="marinlab", speed=20.0, **choices):
        rig, out = short_tank(tmp_path, rig), tmp_path / "day"
        hands = start(plan, rig=rig, out=out, sim=True, speed=speed, **choices)
        hands.until(lambda: hands.session.state != "connecting")
        assert hands.session.failure == ""
        return hands

    return connected
