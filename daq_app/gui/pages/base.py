"""What every page is."""

from __future__ import annotations

from typing import ClassVar

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from daq_app.gui.programme import Programme
from daq_app.gui.session import Session
from daq_app.gui.widgets.sheets import Sheets


class Page(QWidget):
    """A subclass gives a title, an icon and `build`, and is listed in `PAGES`."""

    title: ClassVar[str]
    icon: ClassVar[str]
    """An SVG path to be stroked, in a box of 24 by 24."""

    def __init__(self, session: Session, programme: Programme, sheets: Sheets) -> None:
        super().__init__()
        self.session, self.programme, self.sheets = session, programme, sheets
        self.build()
        session.ticked.connect(self._tick)
        session.changed.connect(self._tick)

    def build(self) -> None:
        """Make the widgets."""
        raise NotImplementedError

    def refresh(self) -> None:
        """Show how things stand. Called ten times a second while the page is in view."""

    def unsaved(self) -> str:
        """What closing the window would lose, in a sentence."""
        return ""

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()

    def _tick(self) -> None:
        if self.isVisible():
            self.refresh()
