"""A tank day on the virtual tank, by clicks and keys alone."""

import csv

import pytest
from PySide6.QtCore import QPoint, QPointF, Qt

from daq_app import open_run
from daq_app.config.plan import load_plan
from daq_app.results.review import read_review
from tests.gui.hands import cells, short_tank

LEFT = Qt.MouseButton.LeftButton


def table_of(folder):
    with (folder / "results.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def place_of(plot, x, y):
    return plot.view.mapFromScene(plot.box.mapViewToScene(QPointF(x, y)))


def test_a_whole_day(start, qtbot, tmp_path, monkeypatch):
    shown = []
    monkeypatch.setattr("daq_app.gui.widgets.report.show_outside", shown.append)
    # The cell's true gain stays 50.
    rig, folder = short_tank(tmp_path, channels={"thrust": {"gain": 46.0}}), tmp_path / "day one"
    hands = start()
    window, session = hands.window, hands.session

    hands.type("Rig", rig)
    hands.type("Campaign folder", str(folder))
    hands.type("Operator", "First day")
    hands.click("Use the virtual tank")
    hands.click("Practise the manual steps")
    hands.type("Times real time", "8")
    qtbot.mouseClick(window.pages["Connect"].go, LEFT)

    hands.until(lambda: session.ready)
    calibrate = hands.turn_to("Calibrate")
    assert cells(calibrate.table, 1)[0] == "46"
    hands.type("Loads", "8")
    hands.type("Sensor's serial", "A17")
    hands.click("Start calibrating")
    assert "Hang 8 kg in all on the cell (2 of 3)" in hands.attend(lambda: calibrate.record)
    assert hands.sees("8.7 % off the last one")
    hands.click("Save and use")
    hands.until_seen("in use from the next run")
    assert len(list((tmp_path / "my rig-calibrations").iterdir())) == 1

    hands.turn_to("Plan")
    hands.click("Make a sweep")
    hands.type("Speeds", "0,6")
    hands.type("TSRs", "4 to 6")
    hands.click("Add the rows")
    hands.click("Save")
    qtbot.keyClick(window.focusWidget(), Qt.Key.Key_Return)
    hands.until_seen("The plan is saved")
    saved = load_plan(folder / "plan.csv").rows
    assert [(row.speed, row.tsr) for row in saved] == [(0.6, 4), (0.6, 5), (0.6, 6)]
    assert window.strip.isVisible()

    run = hands.turn_to("Run")
    hands.click("Add a note")
    hands.type("Note", "New blades <b>")
    hands.click("Add")
    hands.click("Start")
    hands.click("Pause after this run")
    prompts = hands.attend(lambda: not session.job)
    assert "Start the carriage at 0.6 m/s" in prompts
    hands.until(lambda: cells(run.table, 2) == ["✓ Done", "To do", "To do"])
    assert run.last.verdict.text() == "✓ Good"
    first = open_run(folder / "run_001.h5")
    assert first.attributes["operator"] == "First day"
    thrust = first.meta["rig"]["channels"]["thrust"]
    assert thrust["gain"] == pytest.approx(50, rel=0.002)
    assert (thrust["calibration"]["operator"], thrust["calibration"]["serial"]) == (
        "First day",
        "A17",
    )
    assert ("note", "New blades <b>") in [(event.name, event.detail) for event in first.events]

    hands.click("Start")
    hands.attend(lambda: hands.tank()["carriage_speed"] > 0.5)
    hands.tank("fault", spec="leak")
    hands.until_seen("ALARM  Humidity")
    assert hands.reaches(window.header.stop)
    assert "STOP THE CARRIAGE" in hands.attend(lambda: not session.job)
    assert not hands.tank()["drive_enabled"]
    assert not run.start.isEnabled()
    hands.click("Acknowledge")
    hands.until_seen("The cause is still there")
    hands.tank("mend", name="leak")
    hands.until(lambda: not any(alarm.active for alarm in session.status.alarms))
    hands.click("Acknowledge")
    hands.until(lambda: not window.banner.isVisible())
    log = cells(hands.turn_to("Alarms").log, 2)
    assert log.index("✓ Acknowledged") < log.index("✕ Alarm")

    hands.turn_to("Run")
    hands.click("Start")
    hands.attend(lambda: not session.job)
    hands.until_seen("The plan is finished")
    rows = table_of(folder)
    assert [(row["run"], row["status"]) for row in rows] == [
        ("1", "complete"),
        ("2", "aborted"),
        ("2", "complete"),
        ("3", "complete"),
    ]

    results = hands.turn_to("Results")
    hands.settle()
    point = place_of(results.cp, float(rows[0]["tsr"]), float(rows[0]["cp"]))
    qtbot.mouseClick(results.cp.view.viewport(), LEFT, pos=point)
    hands.until_seen("Run 1: good")
    hands.settle()
    begins, ends = float(rows[0]["window_start"]), float(rows[0]["window_end"])
    assert results.traces.regions[0].getRegion() == pytest.approx((begins, ends), abs=0.01)

    plot = results.traces.plots[0]
    edge, wanted = (place_of(plot, time, 30) for time in (begins, begins + 3))
    viewport = plot.view.viewport()
    for step, place in (
        (qtbot.mouseMove, edge - QPoint(1, 0)),
        (qtbot.mouseMove, edge),
        (lambda on, pos: qtbot.mousePress(on, LEFT, pos=pos), edge),
        (qtbot.mouseMove, (edge + wanted) / 2),
        (qtbot.mouseMove, wanted),
        (lambda on, pos: qtbot.mouseRelease(on, LEFT, pos=pos), wanted),
    ):
        step(viewport, place)
        qtbot.wait(20)  # pyqtgraph passes over moves that come faster than a hand's.
    hands.until_seen("set by hand")
    assert read_review(first.path).window == pytest.approx((begins + 3, ends), abs=0.2)
    assert float(table_of(folder)[0]["window_start"]) == pytest.approx(begins + 3, abs=0.2)
    hands.click("Back to automatic")
    hands.until_seen("found from the data")

    hands.click("Mark bad")
    hands.type("Reason", "Weed on a blade")
    hands.click("Mark bad")
    plan = hands.turn_to("Plan")
    hands.until(lambda: cells(plan.table, 1) == ["✕ Marked bad", "✓ Done", "✓ Done"])
    hands.until_seen("1 run left")
    assert read_review(first.path).bad == "Weed on a blade"

    hands.turn_to("Results")
    hands.click("Make the report")
    hands.until(lambda: shown)
    assert shown == [folder / "report.html"]
    assert "Weed on a blade" in shown[0].read_text(encoding="utf-8")
