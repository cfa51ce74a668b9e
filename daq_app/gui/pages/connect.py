"""The Connect page: which rig, which folder, real or virtual."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from PySide6.QtWidgets import QMenu, QWidget

from daq_app.config.load import bundled_rigs
from daq_app.errors import InputError
from daq_app.gui.choices import Choices
from daq_app.gui.pages.base import Page
from daq_app.gui.widgets.basic import Field, Label, Switch, button, card, column, row

_GUIDE = (
    ("1  Connect", "Choose the rig and a folder for the day. An old one is resumed."),
    ("2  Plan", "Open a plan, paste one from a spreadsheet, or make a sweep."),
    ("3  Run", "Press Start. When the top of the window turns blue, do what it says."),
    ("4  Results", "Watch the curves grow, and repeat any run that is flagged."),
    ("STOP", "The red button, or Esc, stops the rig safely at any time and asks nothing."),
)


class ConnectPage(Page):
    title = "Connect"
    icon = "M9 3v5M15 3v5M6 8h12v4a6 6 0 0 1-12 0zM12 18v4"

    def build(self) -> None:
        self._offered = Choices()
        self._state = self.session.state
        self.rig = Field("Rig", hint="A bundled rig's name, or a rig file")
        self.folder = Field("Campaign folder")
        self.operator = Field("Operator", hint="Your name, for the run files")
        self.virtual = Switch("Use the virtual tank")
        self.practise = Switch("Practise the manual steps")
        self.speed = Field("Times real time", "1")
        bundled, menu = button("Bundled ▾"), QMenu(self)
        for name in bundled_rigs():
            menu.addAction(name)
        menu.triggered.connect(lambda action: self.rig.setText(action.text()))
        bundled.setMenu(menu)
        self._form = QWidget()
        self._form.setLayout(
            column(
                self.rig.titled(bundled, button("Browse…", self._browse_rig)),
                self.folder.titled(button("Browse…", self._browse_folder)),
                self.operator.titled(),
                row((column(self.virtual, self.practise, gap=2), 2), (self.speed.titled(), 1)),
                gap=12,
            )
        )
        self.go = button("Connect", self._connect, "primary")
        self.leave = button("Disconnect", self._disconnect)
        self.problem = Label(role="large", wrap=True)
        self._failure = card(Label("WHAT WENT WRONG", "caption"), self.problem, None, pad=(20, 16))
        steps = [column(Label(a, "title"), Label(b, "large", wrap=True), gap=2) for a, b in _GUIDE]
        self._guide = card(Label("A TANK DAY", "caption"), *steps, None, gap=16, pad=(20, 16))
        form = card(
            Label("RIG AND CAMPAIGN", "caption"),
            self._form,
            row(self.go, self.leave, None),
            None,
            gap=16,
            pad=(20, 16),
        )
        self.setLayout(row((form, 6), (self._guide, 5), (self._failure, 5)))
        self.session.changed.connect(self._follow)
        self.session.rig_chosen.connect(self.rig.setText)

    def offer(self, choices: Choices) -> None:
        self._offered = choices
        self.rig.setText(choices.rig)
        self.folder.setText(str(choices.out or ""))
        self.operator.setText(choices.operator)
        self.virtual.setChecked(choices.sim)
        self.practise.setChecked(choices.hands_on)
        self.speed.setText(f"{choices.speed:g}")

    def refresh(self) -> None:
        session, virtual = self.session, self.virtual.isChecked()
        closed = session.state == "closed"
        self._form.setEnabled(closed)
        self.practise.setEnabled(virtual)
        self.speed.setEnabled(virtual)
        self.folder.setPlaceholderText(str(Choices(sim=virtual).folder))
        self.go.setEnabled(closed)
        self.go.setText("Try again" if session.failure else "Connect")
        self.leave.setEnabled(session.state == "open")
        self.problem.say(session.failure.replace("\n", "\n\n"), "danger")
        self._failure.setVisible(bool(session.failure))
        self._guide.setVisible(not session.failure)

    def _follow(self) -> None:
        session = self.session
        before, self._state = self._state, session.state
        if (before, session.state) == ("closed", "connecting"):
            self.offer(session.choices)
        elif (before, session.state) == ("connecting", "open") and self.isVisible():
            session.page_wanted.emit("Run" if self.programme.draft.lines else "Plan")
        elif (before, session.state) == ("connecting", "closed"):
            session.page_wanted.emit(self.title)

    def _connect(self) -> None:
        offered, virtual = self._offered, self.virtual.isChecked()
        rig, folder = self.rig.path(), self.folder.path()
        try:
            if not rig:
                raise InputError("Rig: choose a bundled one, or a rig file.")
            choices = replace(
                offered,
                rig=rig,
                out=Path(folder) if folder else None,
                sim=virtual,
                speed=self.speed.needed() if virtual else 1.0,
                curve=offered.curve if virtual else None,
                faults=offered.faults if virtual else (),
                hands_on=virtual and self.practise.isChecked(),
                operator=self.operator.text().strip(),
            )
        except InputError as error:
            self.session.complain(error)
        else:
            self.session.connect_rig(choices)

    def _disconnect(self) -> None:
        def leave() -> None:
            self.session.disconnect_rig("The rig was disconnected")

        if self.session.active:
            text = "The rig will be stopped safely. What has been recorded is kept."
            self.sheets.confirm("Stop the rig and disconnect?", text, "Stop and disconnect", leave)
        else:
            leave()

    def _browse_rig(self) -> None:
        start = Path(self.rig.path() or "rig.toml")
        self.sheets.ask_path(
            "Choose a rig", start, "Rigs (*.toml)", "Choose", lambda p: self.rig.setText(str(p))
        )

    def _browse_folder(self) -> None:
        start = Path(self.folder.path() or self.folder.placeholderText())
        self.sheets.ask_path(
            "Choose the campaign's folder",
            start,
            "",
            "Choose",
            lambda p: self.folder.setText(str(p)),
        )
