"""The Doctor page: check each device of a rig, and turn its rotor slowly."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QScrollArea

from daq_app.doctor.examine import examine, save_trace
from daq_app.doctor.findings import Checkup, Report
from daq_app.doctor.turning import RPM, TURNS, Turned, judge_turns, turn_rotors
from daq_app.errors import InputError, RunStopped, TowdaqError
from daq_app.gui.choices import Choices
from daq_app.gui.live.words import SIGNS, Tone, channel_title
from daq_app.gui.pages.base import Page
from daq_app.gui.widgets.basic import Field, Label, Line, Switch, button, card, column, row
from daq_app.gui.widgets.choice import Choice
from daq_app.gui.widgets.splitter import Panes
from daq_app.gui.widgets.table import Cell, RowsModel, Table, signed

_ABOUT = (
    "The doctor connects to each device in turn, listens to it for a few seconds, and says what is "
    "wrong and how to mend it. Nothing moves."
)


class DoctorPage(Page):
    title = "Doctor"
    icon = "M3 12h4l3-7l4 14l3-7h4"

    def build(self) -> None:
        self.report: Report | None = None
        self._busy = self._cancelled = self._turn_wanted = False
        self._known = self.session.choices
        last = self.session.memory.campaign()
        self.rig = Field("Rig to check", last.rig, "A bundled rig's name, or a rig file")
        self.virtual = Switch("On the virtual tank")
        self.virtual.setChecked(last.sim)
        self._check = button("Check the devices", self._toggle_check, "primary")
        self._turn = button("Turn the rotor slowly…", self._ask_to_turn)
        self._trace = button("Save a wire trace…", self._ask_for_trace)
        self._state = Line("Not checked yet", "title")
        self._devices = RowsModel(["Device", "State"])
        self._facts = RowsModel(["Read back", "Value"])
        self.devices, self.facts = Table(self._devices, [130, 0]), Table(self._facts, [240, 0])
        self.devices.selectionModel().selectionChanged.connect(self._selected)
        self.findings = Label(_ABOUT, "large", wrap=True)
        self.findings.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.findings.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        scroll = QScrollArea(widgetResizable=True)
        scroll.setWidget(self.findings)
        top = card(self.rig.titled(self.virtual, self._check, self._turn, self._trace))
        panes = Panes(
            self.session.memory,
            "doctor/panes",
            (card(self._state, (scroll, 1)), 39),
            (card(self.devices, pad=(8, 4)), 22),
            (card(self.facts, pad=(8, 4)), 39),
        )
        self.setLayout(column(top, (panes, 1)))
        self.session.rig_chosen.connect(self.rig.setText)
        self.session.changed.connect(self._follow)

    def refresh(self) -> None:
        session = self.session
        free = session.state in ("open", "closed") and not session.active
        self._check.setText("Cancel the check" if self._busy else "Check the devices")
        self._check.setEnabled(self._busy or free)
        self._turn.setEnabled(free and not self._busy)
        self._trace.setEnabled(bool(self.report and self.report.trace) and not self._busy)

    def _follow(self) -> None:
        session = self.session
        if session.choices is not self._known:
            self._known = choices = session.choices
            self.rig.setText(choices.rig)
            self.virtual.setChecked(choices.sim)
        if self._turn_wanted and session.state in ("open", "closed"):
            self._turn_wanted = False
            if session.state == "open":
                session.drive("Turning the rotor slowly", turn_rotors, self._count)

    def _choices(self) -> Choices:
        before, sim = self.session.choices, self.virtual.isChecked()
        if not (rig := self.rig.path()):
            raise InputError("Rig to check: give a bundled rig's name, or a rig file.")
        same = before if sim == before.sim else Choices(sim=sim, operator=before.operator)
        return replace(same, rig=rig)

    def _toggle_check(self) -> None:
        session, post = self.session, self.session.files.post
        if self._busy:
            self._cancelled = True
            return
        try:
            choices = self._choices()
        except InputError as error:
            session.complain(error)
            return

        def say(text: str) -> None:
            if self._cancelled or session.ended:
                raise RunStopped("The check was cancelled")
            post(partial(self._state.say, f"{text}…"))

        def failed(error: TowdaqError) -> None:
            self._busy = False
            self._state.say("Not checked")
            self.findings.say(str(error), "danger")

        self._busy, self._cancelled = True, False
        self._show(None)
        self._state.say("Starting…")
        work = partial(
            examine, choices.rig, choices.folder, sim=choices.sim, faults=choices.faults, say=say
        )
        session.borrow_devices(work, self._checked, failed)

    def _checked(self, report: Report) -> None:
        self._busy = False
        self._show(report)

    def _show(self, report: Report | None) -> None:
        self.report = report
        checkups = report.checkups if report else []
        self._devices.show([[Cell(each.name), _state_of(each)] for each in checkups])
        if report is None:
            self.findings.say(_ABOUT)
            self._facts.show([])
            return
        problems = report.problems
        notes = [(c.name, each) for c in checkups for each in c.findings if not each.problem]
        tone: Tone = "danger" if problems else "good"
        self._state.say(SIGNS[tone] + report.verdict(), tone)
        paragraphs = [
            f"{SIGNS['danger' if each.problem else 'info']}{name}: {each.cause.rstrip('.')}."
            + (f"\nMend: {each.mend.rstrip('.')}." if each.mend else "")
            for name, each in problems + notes
        ]
        self.findings.say("\n\n".join(paragraphs) or "Nothing needs mending.")
        self.devices.selectRow(next((n for n, each in enumerate(checkups) if not each.ok), 0))
        self._selected()

    def _selected(self, *_: object) -> None:
        checkups = self.report.checkups if self.report else []
        rows = []
        for checkup in [checkups[n] for n in self.devices.chosen_rows() if n < len(checkups)]:
            for level in checkup.levels:
                name = channel_title(level.channel)
                rows.append((name, f"{level.mean:.4g} {level.units} at {level.rate:.5g} Hz"))
                rows.append((f"{name}, noise", f"{level.noise:.2g} {level.units} rms"))
            rows += [("Address", checkup.address)] if checkup.address else []
            rows += [(channel_title(key), value) for key, value in checkup.facts()]
        self._facts.show([[Cell(name), Cell(value)] for name, value in rows])

    def _ask_for_trace(self) -> None:
        if (report := self.report) is None:
            return

        def save(path: Path) -> None:
            said = f"The wire trace is in {path}. It holds the rig file too."
            self.session.files.do(
                lambda: save_trace(report, path), lambda _: self.session.say("good", said)
            )

        self.sheets.ask_path("Save the trace", Path("wire-trace.txt"), "Text (*.txt)", "Save", save)

    def _ask_to_turn(self) -> None:
        text = (
            f"The rotor will make about {TURNS} turns at {RPM:g} rpm, under the interlocks. You "
            "count them and watch its direction, which confirms the rig's gear ratio and sign."
        )
        self.sheets.confirm("Turn the rotor slowly?", text, "Connect and turn", self._connect)

    def _connect(self) -> None:
        """Afresh, because the rig file may have been mended since."""
        choices = self._choices()

        def connect() -> None:
            self.session.connect_rig(choices)
            self._turn_wanted = True

        self.session.disconnect_rig(then=connect)

    def _count(self, turned: list[Turned]) -> None:
        if not turned or (rig := self.session.rig) is None:
            return
        first, count, way = turned[0], Field("Turns that you counted"), Choice("Direction")
        way.offer({"": "Choose", "with": "As the flow drives it", "against": "The other way"})
        if first.seen is not None:
            count.setText(f"{abs(first.seen):.2f}")
            way.choose("with" if first.seen > 0 else "against")

        def accept() -> None:
            if not way.value:
                raise InputError("Direction: say which way it turned.")
            checkup = judge_turns(rig, first, count.needed(), forward=way.value == "with")
            report = self.report or Report(rig.name, rig.simulated)
            others = [each for each in report.checkups if each.name != checkup.name]
            self._show(replace(report, checkups=[checkup, *others]))
            self._count(turned[1:])

        self.session.page_wanted.emit(self.title)
        text = Label(
            "Count to a twentieth of a turn, from where the marked blade began.", wrap=True
        )
        parts = row((count.titled(), 1), (way.titled(), 1))
        self.sheets.form(f"How did {first.rotor} turn?", text, parts, verb="Compare", accept=accept)


def _state_of(checkup: Checkup) -> Cell:
    if checkup.ok:
        return signed("good", "Well")
    return signed("danger", "Problem" if checkup.connected or not checkup.driver else "Not found")
