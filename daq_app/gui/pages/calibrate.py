"""The Calibrate page: choose a procedure, follow its prompts, judge the line and keep it."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue

from PySide6.QtWidgets import QWidget

from daq_app.calibration import outcome
from daq_app.calibration.guide import guide
from daq_app.calibration.recipe import KINDS, Recipe, Step, channels_for, raw_units, steps_of
from daq_app.config.calibration import OLD_DAYS, Point, Record, record_in_use
from daq_app.config.rig import Rig
from daq_app.engine.messages import Notice
from daq_app.errors import InputError, RunStopped
from daq_app.gui.live.words import SIGNS, channel_title
from daq_app.gui.pages.base import Page
from daq_app.gui.widgets.basic import Field, Label, Line, button, card, column, row
from daq_app.gui.widgets.fit import FitPlot
from daq_app.gui.widgets.recipe import RecipeForm
from daq_app.gui.widgets.splitter import Panes
from daq_app.gui.widgets.table import Cell, RowsModel, Table, signed
from daq_app.lab import Lab

_JOB = "Calibrating"


class CalibratePage(Page):
    title = "Calibrate"
    icon = "M12 3a2.5 2.5 0 1 0 0 5a2.5 2.5 0 1 0 0-5M7.5 8h9l3.5 13H4z"

    def build(self) -> None:
        self.record: Record | None = None
        """A calibration that has been measured and is not yet saved."""
        self._points: list[Point] = []
        self._steps: list[Step] = []
        self._readings: SimpleQueue[float] = SimpleQueue()
        self._rig: Rig | None = None
        self._measuring = False
        self.form = RecipeForm(self.session.memory)
        self._start = button("Start calibrating", self._begin, "primary")
        self._in_use = RowsModel(["Channel", "Gain", "Calibrated"])
        self.table = Table(self._in_use, [112, 88, 0])
        left = QWidget()
        left.setLayout(
            column(card(self.form, self._start, gap=12), (card(self.table, pad=(8, 4)), 1))
        )

        self._state = Line(role="title")
        self._display = Field("The reference cell shows (N)")
        self._display.returnPressed.connect(self._take_reading)
        self._asking = QWidget()
        self._asking.setLayout(
            self._display.titled(button("Enter the reading", self._take_reading, "primary"))
        )
        self._asking.hide()
        self.line, self.residuals = FitPlot(), FitPlot(least=0.02)
        self._figures = RowsModel(["Figure", "Value"])
        self.figures = Table(self._figures, [170, 0])
        self.figures.horizontalHeader().hide()
        self._advice = Label(wrap=True)
        self._save = button("Save and use", self._keep, "primary")
        self._discard = button("Discard", self._clear)
        plots = card(
            row((self._state, 1), Label("▲ load rising   ▼ load falling", "muted")),
            self._asking,
            (row(self.line, self.residuals), 1),
        )
        verdict = column(self._advice, None, row(None, self._discard, self._save), pad=(0, 6))
        judging = card(row((self.figures, 6), (verdict, 5), gap=12), pad=(10, 4))
        memory = self.session.memory
        right = Panes(memory, "calibrate/down", (plots, 58), (judging, 42), down=True)
        self.setLayout(column(Panes(memory, "calibrate/across", (left, 32), (right, 68))))
        self._clear()
        self.session.noticed.connect(self._noticed)

    def refresh(self) -> None:
        session = self.session
        if session.rig is not self._rig:
            self._rig = session.rig
            self.form.set_rig(session.rig)
            self.form.operator.setText(self.form.operator.text() or session.choices.operator)
            self._in_use.show(_in_use(session.rig) if session.rig else [])
        if self._measuring and session.job != _JOB:
            self._measuring = False
            self._asking.hide()
            if self.record is None:
                self._state.say("The calibration was not finished, and nothing has changed")
        if not self._steps:
            self._state.say(
                "Choose a procedure" if session.state == "open" else "Connect to a rig first"
            )
        self.form.setEnabled(not self._measuring)
        self._start.setEnabled(session.ready and self.record is None)
        self._save.setEnabled(session.ready and self.record is not None)
        self._discard.setEnabled(self.record is not None and not session.job)

    def unsaved(self) -> str:
        return "A calibration has been measured and is not saved." if self.record else ""

    def _noticed(self, notice: Notice) -> None:
        """An old calibration must be seen on connecting, and not only in the log."""
        if notice.name == "warning" and "calibration" in notice.detail:
            self.session.say("warning", notice.detail)

    def _clear(self) -> None:
        self.record, self._points, self._steps = None, [], []
        self._figures.show([])
        self._advice.say(
            "The top of the window asks for each load. Each point is taken once it is steady, "
            "and nothing changes until you save."
        )
        self._entitle("N", "mV/V")
        for plot in (self.line, self.residuals):
            plot.show_points()

    def _entitle(self, units: str, raw: str) -> None:
        self.line.set_titles(f"Reading ({raw})", f"Load ({units})")
        self.residuals.set_titles(f"Load ({units})", "Residual (% of span)")

    def _begin(self) -> None:
        if (rig := self.session.rig) is None:
            return
        try:
            steps = steps_of(rig, recipe := self.form.recipe())
        except InputError as error:
            self.session.complain(error)
            return
        self._clear()
        self._steps, self._readings = steps, SimpleQueue()
        self._entitle(KINDS[recipe.kind].units, raw_units(rig)[recipe.channel])
        self._state.say(f"Point 1 of {len(steps)}")
        self.session.drive(_JOB, partial(self._measure, recipe), self._judge)
        self._measuring = True

    def _measure(self, recipe: Recipe, lab: Lab) -> Record:
        """On the rig's thread."""
        session, post = self.session, self.session.files.post

        def read_display(step: Step) -> float:
            if lab.rig.simulated and not session.choices.hands_on:
                return step.load
            post(partial(self._ask_reading, f"{step.load:g}" if lab.rig.simulated else ""))
            while not session.stopping:
                with suppress(Empty):
                    return self._readings.get(timeout=0.1)
            raise RunStopped(session.stopping)

        return guide(lab, recipe, read_display, lambda point: post(partial(self._add, point)))

    def _ask_reading(self, known: str) -> None:
        self.session.page_wanted.emit(self.title)
        self._display.setText(known)
        self._asking.show()
        self._display.setFocus()

    def _take_reading(self) -> None:
        try:
            self._readings.put(self._display.needed())
        except InputError as error:
            self.session.complain(error)
        else:
            self._asking.hide()

    def _add(self, point: Point) -> None:
        self._points.append(point)
        self._state.say(f"Point {len(self._points) + 1} of {len(self._steps)}")
        self.line.show_points(*self._columns())

    def _columns(self) -> tuple[list[float], list[float], list[bool]]:
        points = self._points
        rising = [
            b.nominal >= a.nominal for a, b in zip([points[0], *points], points, strict=False)
        ]
        return [point.raw for point in points], [point.load for point in points], rising

    def _judge(self, record: Record) -> None:
        self.record, self._points = record, list(record.points)
        raws, loads, rising = self._columns()
        self.line.show_points(raws, loads, rising, [record.gain * x + record.offset for x in raws])
        left = [100 * each / outcome.span_of(record) for each in outcome.residuals(record)]
        self.residuals.show_points(loads, left, rising, [0.0] * len(loads))
        self._figures.show([[Cell(name), Cell(value)] for name, value in outcome.figures(record)])
        name = channel_title(record.channel)
        if cautions := outcome.cautions(record):
            self._state.say(f"{SIGNS['warning']}{name}: look closely before you save", "warning")
            self._advice.say("\n".join(cautions), "warning")
        else:
            self._state.say(f"{SIGNS['good']}{name}: a good line, not yet saved", "good")
            self._advice.say("Once saved, it applies from the next run. Earlier runs keep theirs.")
        self.session.page_wanted.emit(self.title)

    def _keep(self) -> None:
        if (record := self.record) is None:
            return

        def kept(path: Path) -> None:
            self.record = None
            name = channel_title(record.channel)
            self._state.say(f"{SIGNS['good']}{name}: saved, and in use from the next run", "good")
            self._advice.say(f"The record is {path.name}, in the folder {path.parent.name}.")

        self.session.drive("Saving the calibration", lambda lab: outcome.keep(lab, record), kept)


def _in_use(rig: Rig) -> list[list[Cell]]:
    rows = []
    for name in dict.fromkeys(name for kind in KINDS for name in channels_for(rig, kind)):
        sensor, when = rig.channel(name), Cell("No: the rig's own")
        if record := record_in_use(sensor):
            detail = f"By {record.operator}; sensor {record.serial or 'unnamed'}"
            old = record.days_old > OLD_DAYS
            when = signed("warning" if old else "good", record.day + ", old" * old, detail)
        rows.append([Cell(channel_title(name)), Cell(f"{sensor.gain or 1:.5g}"), when])
    return rows
