"""Works the window as an operator does: by clicks and keys, on what can be seen."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QAbstractButton, QApplication, QLabel, QLineEdit

from daq_app.virtual import TankLink
from tests.rigs import short_rig, write_rig

PATIENCE = 120_000


def short_tank(folder, name="marinlab", **changes):
    """The file of a rig whose tows are just long enough for a good run."""
    rig = short_rig(name, carriage={"tow_length": 10.0}, procedure={"zero": 2.0}, **changes)
    return str(write_rig(rig, folder))


class Hands:
    def __init__(self, qtbot, window):
        self.qtbot, self.window, self.session = qtbot, window, window.session

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE)

    def settle(self):
        self.until(lambda: self.session.quiet)

    def find(self, text):
        """The button in view whose text starts so; a sheet's comes before the page's."""
        for parent in (self.window.sheets, self.window):
            for button in parent.findChildren(QAbstractButton):
                if button.isVisible() and button.text().startswith(text):
                    return button
        return None

    def reaches(self, widget):
        """Whether a click on the middle of `widget` lands on it."""
        place = widget.mapTo(self.window, widget.rect().center())
        return self.window.childAt(place) is widget and QApplication.activeModalWidget() is None

    def click(self, text):
        self.until(lambda: (b := self.find(text)) and b.isEnabled() and self.reaches(b))
        self.qtbot.mouseClick(self.find(text), Qt.MouseButton.LeftButton)

    def attend(self, condition):
        """Confirm each prompt until `condition` holds. Returns the prompts' texts."""
        header, read = self.window.header, []

        def attended():
            if condition():
                return True
            if header.done.isVisible() and header.done.isEnabled():
                read.append(header.headline.text())
                self.qtbot.mouseClick(header.done, Qt.MouseButton.LeftButton)
            return False

        self.until(attended)
        return read

    def turn_to(self, title):
        self.qtbot.mouseClick(self.window.page_buttons[title], Qt.MouseButton.LeftButton)
        return self.window.pages[title]

    def type(self, name, text):
        fields = [
            *self.window.sheets.findChildren(QLineEdit),
            *self.window.findChildren(QLineEdit),
        ]
        field = next(f for f in fields if f.isVisible() and f.accessibleName().startswith(name))
        field.clear()
        self.qtbot.keyClicks(field, text)

    def click_cell(self, table, row, column=0, modifier=Qt.KeyboardModifier.NoModifier):
        index = table.model().index(row, column)
        table.scrollTo(index)
        place = table.visualRect(index).center()
        self.qtbot.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, modifier, place)

    def sees(self, text):
        labels = self.window.findChildren(QLabel)
        return any(text in label.text() for label in labels if label.isVisible())

    def until_seen(self, text):
        self.until(lambda: self.sees(text))

    def tank(self, op="state", **arguments):
        """Ask the virtual tank itself."""
        with TankLink(self.session.lab.rig.virtual_tank.address) as link:
            return link.request(op, **arguments)


def cells(table, column):
    model = table.model()
    return [model.index(row, column).data() for row in range(model.rowCount())]
