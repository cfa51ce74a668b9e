"""The Set-up page: start a rig from a bundled one, and pick its ports and channels."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QGridLayout, QScrollArea, QWidget

from daq_app.config.load import bundled_rigs, load_rig
from daq_app.config.rig import Rig
from daq_app.config.starter import start_lab
from daq_app.doctor.present import Present, find_present
from daq_app.doctor.wiring import Slot, save_wiring, slots_of
from daq_app.gui.live.words import channel_title
from daq_app.gui.pages.base import Page
from daq_app.gui.widgets.basic import Label, Line, button, card, column, rescale, row
from daq_app.gui.widgets.choice import Choice
from daq_app.gui.widgets.splitter import Panes

_COLUMNS = 4
_NO_RIG = "Start a rig from a bundled one, or open your own"
_ASSUMED = (
    "Tank, rotor, gains and limits are copied from the bundled rig. Check each against your own "
    "before anything moves."
)


class SetUpPage(Page):
    title = "Set-up"
    icon = "M14 4a5 5 0 0 0-4 7l-6.5 6.5l3 3L13 14a5 5 0 0 0 7-5l-3 2l-3-1l-1-3z"

    def build(self) -> None:
        self.path: Path | None = None
        self.choices: dict[Slot, Choice] = {}
        self.bundled = Choice("Bundled rig")
        self.bundled.offer({name: name for name in bundled_rigs()})
        self.bundled.choose("marinlab")
        self._present = Label(wrap=True)
        self._look = button("Look again", self._open_again)
        self._name, self._scroll = Line(_NO_RIG, "title"), QScrollArea(widgetResizable=True)
        self._save = button("Save the rig", self._save_rig, "primary")
        self._doctor = button("Go to the doctor", lambda: self.session.page_wanted.emit("Doctor"))
        present = QScrollArea(widgetResizable=True)
        present.setWidget(holder := QWidget())
        holder.setLayout(column(self._present, None))
        left = card(
            self.bundled.titled(),
            button("Start a rig from it…", self._ask_for_folder),
            button("Open a rig file…", self._ask_for_file),
            Label(_ASSUMED, "muted", wrap=True),
            Label("PRESENT ON THIS PC", "caption"),
            (present, 1),
            self._look,
            gap=10,
        )
        right = card(row((self._name, 1), self._doctor, self._save), (self._scroll, 1))
        self.setLayout(column(Panes(self.session.memory, "setup/panes", (left, 24), (right, 76))))

    def refresh(self) -> None:
        changed = any(choice.value != slot.text for slot, choice in self.choices.items())
        self._save.setEnabled(changed)
        self._doctor.setEnabled(self.path is not None and not changed)
        self._look.setEnabled(self.path is not None)

    def open(self, path: Path) -> None:
        self.session.files.do(lambda: load_rig(path), partial(self._show, path))

    def _ask_for_folder(self) -> None:
        name, files = self.bundled.value, self.session.files

        def start(folder: Path) -> None:
            files.do(lambda: start_lab(folder, name), lambda paths: self.open(paths[0]))

        self.sheets.ask_path("Choose a folder for your rig", Path("our-lab"), "", "Start", start)

    def _ask_for_file(self) -> None:
        start = self.path or Path(self.session.choices.rig or "rig.toml")
        self.sheets.ask_path("Open a rig", start, "Rigs (*.toml)", "Open", self.open)

    def _show(self, path: Path, rig: Rig) -> None:
        self.path, self.choices = path, {}
        self._name.say(f"{rig.name}: {path.name}")
        groups: dict[str, list[Slot]] = {}
        for slot in slots_of(rig):
            device = rig.devices.get(slot.keys[1]) if slot.keys[0] == "devices" else None
            title = f"{slot.keys[1]} ({device.driver})" if device else "Sensors' serial numbers"
            groups.setdefault(title, []).append(slot)
        parts = [
            column(Label(title, "strong"), self._grid(own), gap=3) for title, own in groups.items()
        ]
        form = QWidget()
        form.setLayout(column(*parts, None, gap=14, pad=(0, 4)))
        self._scroll.setWidget(form)
        self.session.rig_chosen.emit(str(path))
        self._find(rig)

    def _grid(self, slots: list[Slot]) -> QGridLayout:
        grid = QGridLayout()
        grid.setProperty("sizes", [8, 0, 0])
        rescale(grid)
        for number, slot in enumerate(slots):
            self.choices[slot] = choice = Choice(slot.name, editable=True)
            if isinstance(slot.value, bool):
                choice.offer({"false": "", "true": ""})
            choice.choose(slot.text)
            words = slot.keys[1:2] if slot.keys[0] == "channels" else slot.keys[2:]
            title = " ".join(w for w in words if w not in ("inputs", "outputs", "triggers"))
            grid.addLayout(
                column(Line(channel_title(title), "muted"), choice, gap=3),
                *divmod(number, _COLUMNS),
            )
        for index in range(_COLUMNS):
            grid.setColumnStretch(index, 1)
            if index >= len(slots):
                grid.addWidget(QWidget(), 0, index)
        return grid

    def _open_again(self) -> None:
        if path := self.path:
            self.session.files.do(lambda: load_rig(path), self._find)

    def _find(self, rig: Rig) -> None:
        self._present.say("Looking…")
        self.session.files.do(lambda: find_present(rig), self._offer, key="present")

    def _offer(self, present: Present) -> None:
        self._present.say("\n".join(present.notes))
        for slot, choice in self.choices.items():
            if slot.kind:
                choice.offer(present.options[slot.kind])

    def _save_rig(self) -> None:
        if (path := self.path) is None:
            return
        typed = {slot: choice.value for slot, choice in self.choices.items()}

        def saved(rig: Rig) -> None:
            self._show(path, rig)
            self.session.say("good", f"{path} is saved. It applies when you next connect.")

        self.session.files.do(lambda: save_wiring(path, typed), saved)
