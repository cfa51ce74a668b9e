"""The Set-up, Doctor and Calibrate pages, by clicks and keys."""

from types import SimpleNamespace

import pytest
from PySide6.QtCore import Qt

from daq_app.calibration.outcome import save
from daq_app.calibration.recipe import steps_of
from daq_app.config.load import load_rig
from daq_app.doctor import present
from daq_app.gui.memory import Memory
from daq_app.gui.widgets.basic import Field
from daq_app.gui.widgets.recipe import RecipeForm
from tests.calibration.test_records import record
from tests.gui.hands import cells
from tests.rigs import changed_rig, write_rig


def pick(qtbot, choice, value):
    qtbot.keyClick(choice, Qt.Key.Key_Home)
    for _ in range(choice.count()):
        if choice.value != value:
            qtbot.keyClick(choice, Qt.Key.Key_Down)
    assert choice.value == value


def answer_path(hands, path):
    hands.window.focusWidget().setText(str(path))
    hands.qtbot.keyClick(hands.window.focusWidget(), Qt.Key.Key_Return)


def test_a_first_hour(start, qtbot, tmp_path, monkeypatch):
    port = SimpleNamespace(device="COM7", description="USB Serial Port")
    monkeypatch.setattr(present, "comports", lambda: [port])
    monkeypatch.chdir(tmp_path)
    hands, rig = start(), tmp_path / "our lab" / "rig.toml"
    page = hands.turn_to("Set-up")
    hands.click("Start a rig from it")
    answer_path(hands, rig.parent)
    hands.until_seen("COM7: USB Serial Port")
    choices = {slot.name: choice for slot, choice in page.choices.items()}
    pick(qtbot, choices["devices.drive.port"], "COM7")
    hands.type("devices.daq.rate", "3000")
    hands.click("Save the rig")
    hands.until_seen("is saved")
    assert load_rig(rig).devices["drive"].port == "COM7"

    hands.click("Go to the doctor")
    doctor = hands.window.pages["Doctor"]
    hands.click("On the virtual tank")
    hands.click("Check the devices")
    hands.until_seen("1 problem to mend")
    assert "coerced from 3000 to 3125 Hz" in doctor.findings.text()
    assert cells(doctor.devices, 1) == ["✕ Problem", "✓ Well", "✓ Well", "✓ Well"]
    hands.click_cell(doctor.devices, 1)
    assert "EPOS4" in cells(doctor.facts, 1)
    hands.click("Save a wire trace")
    answer_path(hands, tmp_path / "trace.txt")
    hands.until_seen("The wire trace is in")
    assert "drive > 90 02" in (tmp_path / "trace.txt").read_text(encoding="utf-8")
    assert hands.window.pages["Connect"].rig.text() == str(rig)


def test_turning_the_rotor(connected):
    hands = connected(speed=1000)
    doctor = hands.turn_to("Doctor")
    hands.click("Turn the rotor slowly")
    hands.click("Connect and turn")
    hands.until_seen("How did rotor turn?")
    assert abs(hands.tank()["rotor_rpm"]) < 0.5
    hands.type("Turns that you counted", "2,6")
    hands.click("Compare")
    assert "Wrong gear ratio" in doctor.findings.text()
    assert "wrong way" not in doctor.findings.text()


def test_a_field_out_of_reach_does_not_refuse_a_calibration(qtbot, tmp_path):
    qtbot.addWidget(form := RecipeForm(Memory(tmp_path / "window.ini")))
    form.set_rig(load_rig("marinlab"))
    typed = {"Arm (m)": "50", "Sensor's serial": "B2", "Operator": "Åse"}
    for field in form.findChildren(Field):
        field.setText(typed.get(field.accessibleName(), field.text()))
    # Hanging weights has no arm, and a serial that the rig gives cannot be typed over.
    form.set_rig(rig := changed_rig("marinlab", channels={"thrust": {"serial": "A17"}}))
    assert len(steps_of(rig, form.recipe())) == 9


def test_a_reference_display_and_a_stop(start, qtbot, tmp_path):
    rig = write_rig(changed_rig("marinlab"), tmp_path)
    folder = tmp_path / "my rig-calibrations"
    old = save(record(400, simulated=True, serial_in_rig=False), folder)
    choices = {"sim": True, "speed": 50.0, "hands_on": True, "operator": "First day"}
    hands = start(rig=str(rig), out=tmp_path / "day", **choices)
    hands.until_seen("400 days old")
    hands.until(lambda: hands.session.ready)
    page = hands.turn_to("Calibrate")
    assert cells(page.table, 2)[0].endswith(", old")
    pick(qtbot, page.form.kind, "reference")
    hands.type("Loads", "500")
    hands.click("Start calibrating")
    hands.until_seen("which trips at 190")
    hands.type("Loads", "80")
    hands.click("Start calibrating")
    hands.attend(lambda: hands.find("Enter the reading"))
    qtbot.mouseClick(hands.window.header.stop, Qt.MouseButton.LeftButton)
    hands.until_seen("was not finished")

    hands.click("Start calibrating")
    for reading in ("1", "73", "1"):
        hands.attend(lambda: hands.find("Enter the reading"))
        hands.type("The reference cell shows", reading)
        hands.click("Enter the reading")
    hands.until_seen("off the last one")
    assert page.record.gain == pytest.approx(45, rel=0.002)
    hands.window.close()
    hands.until_seen("has been measured and is not saved")
    hands.click("Go back")
    hands.click("Discard")
    assert hands.session.rig.channels["thrust"].gain == 51
    assert list(folder.iterdir()) == [old]
