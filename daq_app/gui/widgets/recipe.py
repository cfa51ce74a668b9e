"""The form that says what to calibrate, and how."""

from __future__ import annotations

from dataclasses import replace

from PySide6.QtWidgets import QBoxLayout, QWidget

from daq_app.calibration import recipe as recipes
from daq_app.calibration.recipe import DISPLAY, KINDS, Recipe
from daq_app.config.rig import Rig
from daq_app.errors import InputError
from daq_app.gui.live.words import channel_title
from daq_app.gui.memory import Memory
from daq_app.gui.planning.sweep import read_values
from daq_app.gui.widgets.basic import Field, Label, column, row
from daq_app.gui.widgets.choice import Choice

_WEIGHED = ("weights", "torque-arm")


class RecipeForm(QWidget):
    def __init__(self, memory: Memory) -> None:
        super().__init__()
        self._memory = memory
        self._rig: Rig | None = None
        self.kind, self.channel = Choice("Procedure"), Choice("Channel")
        self.kind.offer({name: kind.title for name, kind in KINDS.items()})
        self._reference = Choice("Reference cell")
        self._loads, self._loads_title = Field("Loads"), Label(role="muted")
        self._arm = Field("Arm (m)", memory.get("calibrate/arm", f"{recipes.ARM:g}"))
        gravity = memory.get("calibrate/gravity", f"{recipes.STANDARD_GRAVITY:g}")
        self._gravity = Field("Gravity (m/s²)", gravity)
        self._serial, self.operator = Field("Sensor's serial"), Field("Operator")
        self._parts = {
            _part(self._reference.titled()): ("reference",),
            _part(self._gravity.titled()): _WEIGHED,
            _part(self._arm.titled()): ("torque-arm",),
        }
        self._how = Label(role="muted", wrap=True)
        self.setLayout(
            column(
                row((self.kind.titled(), 4), (self.channel.titled(), 3)),
                self._how,
                column(self._loads_title, self._loads, gap=3),
                row(*self._parts),
                row(self._serial.titled(), self.operator.titled()),
                gap=10,
            )
        )
        self.kind.currentIndexChanged.connect(self._kind_chosen)
        self.channel.currentIndexChanged.connect(self._channel_chosen)
        self._reference.currentIndexChanged.connect(self._suggest_loads)
        for field in (self._arm, self._gravity):
            field.textChanged.connect(self._suggest_loads)
        self._follow()

    def set_rig(self, rig: Rig | None) -> None:
        self._rig = rig
        self._follow()

    def recipe(self) -> Recipe:
        """Raises InputError."""
        recipe = replace(self._unloaded(), loads=read_values("Loads", self._loads.text()))
        self._memory.set("calibrate/arm", self._arm.text())
        self._memory.set("calibrate/gravity", self._gravity.text())
        return recipe

    def _unloaded(self) -> Recipe:
        """A field that is hidden cannot be put right, so it is not read."""
        kind = self.kind.value
        return Recipe(
            kind=kind,
            channel=self.channel.value,
            operator=self.operator.text(),
            serial=self._serial.text().strip(),
            reference=self._reference.value or DISPLAY,
            arm=self._arm.needed() if kind == "torque-arm" else recipes.ARM,
            gravity=self._gravity.needed() if kind in _WEIGHED else recipes.STANDARD_GRAVITY,
        )

    def _kind_chosen(self) -> None:
        self._loads.clear()
        self._follow()
        self._channel_chosen()

    def _channel_chosen(self) -> None:
        """One sensor's serial number must not stay in the form for the next."""
        self._serial.clear()
        self._follow()

    def _follow(self) -> None:
        rig, name = self._rig, self.kind.value
        channels = (
            {each: channel_title(each) for each in recipes.channels_for(rig, name)} if rig else {}
        )
        self.channel.offer(channels)
        channels.pop(self.channel.value, None)
        self._reference.offer({DISPLAY: "I read its own display", **channels})
        in_rig = rig.channel(self.channel.value).serial if rig else ""
        self._serial.setPlaceholderText(in_rig)
        self._serial.setEnabled(not in_rig)
        if in_rig:
            self._serial.clear()
        self._how.say(KINDS[name].how)
        loads = "Heights to raise and lower it by" if name == "wave-gauge" else "Loads"
        self._loads_title.say(f"{loads} ({KINDS[name].typed_in}), with spaces between")
        for part, kinds in self._parts.items():
            part.setVisible(name in kinds)
        self._suggest_loads()

    def _suggest_loads(self) -> None:
        try:
            loads = recipes.usual_loads(self._rig, self._unloaded()) if self._rig else []
        except InputError:
            loads = []
        self._loads.setPlaceholderText("  ".join(f"{load:g}" for load in loads))


def _part(layout: QBoxLayout) -> QWidget:
    part = QWidget()
    part.setLayout(layout)
    return part
