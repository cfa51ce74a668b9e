"""The window: the pages, and around them what must always be in view."""

from __future__ import annotations

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QGuiApplication, QResizeEvent
from PySide6.QtWidgets import QApplication, QFrame, QLayout, QStackedWidget, QWidget

from daq_app.gui import theme
from daq_app.gui.memory import Memory
from daq_app.gui.pages import PAGES
from daq_app.gui.programme import Programme
from daq_app.gui.session import Session
from daq_app.gui.shell.banners import AlarmBanner, MessageBar
from daq_app.gui.shell.footer import Footer
from daq_app.gui.shell.header import Header, VirtualStrip
from daq_app.gui.shell.rail import PageButton
from daq_app.gui.theme import look
from daq_app.gui.widgets.basic import button, column, rescale, row
from daq_app.gui.widgets.sheets import Sheets

_THEMES = ("system", "light", "dark")
_RESIZED_MS = 150


class Window(QFrame):
    closed = Signal()

    def __init__(self, memory: Memory) -> None:
        super().__init__()
        self.setObjectName("window")
        self._memory = memory
        self._leaving = self._may_close = False
        self.stopped_a_run = False
        self.session = session = Session(memory, self)
        self.programme = Programme(session)
        self._stack, stage = QStackedWidget(), QWidget()
        # A page that wants more room than there is must not push STOP off the screen.
        stage.setLayout(column(self._stack, pad=(8, 8)))
        stage.setMinimumSize(1, 1)
        self.sheets = Sheets(stage)
        self.pages = {kind.title: kind(session, self.programme, self.sheets) for kind in PAGES}
        self.page_buttons = {kind.title: PageButton(kind.title, kind.icon) for kind in PAGES}
        for number, (title, page) in enumerate(self.pages.items(), 1):
            self._stack.addWidget(page)
            self.page_buttons[title].setShortcut(f"Ctrl+{number}")
            self.page_buttons[title].clicked.connect(lambda _, title=title: self.turn_to(title))
        rail = QFrame()
        rail.setProperty("role", "bar")
        rail.setLayout(column(*self.page_buttons.values(), None, gap=2, pad=(6, 6)))
        self._theme_button = button("", self._next_theme, "small")
        self.header = Header(session, self.programme)
        self.banner, self.messages = AlarmBanner(session), MessageBar(session)
        self.footer = Footer(session, self._theme_button)
        self.strip = VirtualStrip(session)
        middle = row(rail, (column((stage, 1), self.messages, gap=0), 1), gap=0)
        self.setLayout(
            column(self.strip, self.header, self.banner, (middle, 1), self.footer, gap=0)
        )

        self._resized = QTimer(self, interval=_RESIZED_MS, singleShot=True)
        self._resized.timeout.connect(self._restyle)
        self._styled: object = None
        QGuiApplication.styleHints().colorSchemeChanged.connect(self._restyle)
        session.page_wanted.connect(self.turn_to)
        session.changed.connect(self._entitle)
        self.setMinimumSize(1024, 600)
        if not self.restoreGeometry(memory.layout("window")):
            self.resize(self.screen().availableSize() * 0.95)
        self.set_theme(memory.get("theme", "system"))
        self.turn_to("Connect")
        self._entitle()

    def turn_to(self, title: str) -> None:
        self.sheets.dismiss()
        self.page_buttons[title].setChecked(True)
        self._stack.setCurrentWidget(self.pages[title])

    def set_theme(self, name: str) -> None:
        self._theme = name if name in _THEMES else "system"
        self._memory.set("theme", self._theme)
        self._theme_button.setText(f"Theme: {self._theme}")
        self._restyle()

    def leave(self, reason: str, *, attended: bool = True) -> None:
        """Stop the rig, wait for it to be safe, and close. Asks nothing."""
        self._leaving = True
        self.stopped_a_run |= self.session.active
        self.sheets.dismiss()
        self.session.disconnect_rig(reason, self._close_now, attended=attended)

    def closeEvent(self, event: QCloseEvent) -> None:
        if self._may_close:
            self._memory.set_layout("window", self.saveGeometry())
            self.session.end()
            if app := QApplication.instance():
                app.removeEventFilter(self.header.stop)
            event.accept()
            self.closed.emit()
            return
        event.ignore()
        if self._leaving:
            return
        lost = ["The plan has changes that are not saved."] if self.programme.unsaved else []
        lost += filter(None, (page.unsaved() for page in self.pages.values()))
        if self.session.active:
            text = ["The rig will be stopped safely. What has been recorded is kept.", *lost]
            self._ask("Stop the rig and close?", text, "Stop and close")
        elif lost:
            self._ask("Close without saving?", lost, "Close anyway")
        else:
            self.leave("The window was closed")

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._resized.start()

    def _ask(self, title: str, text: list[str], verb: str) -> None:
        self.setWindowState(self.windowState() & ~Qt.WindowState.WindowMinimized)
        self.sheets.confirm(
            title, " ".join(text), verb, lambda: self.leave("The window was closed"), "Go back"
        )

    def _close_now(self) -> None:
        self._may_close = True
        # Qt ignores a close that is asked for from within a close.
        QTimer.singleShot(0, self, self.close)

    def _entitle(self) -> None:
        session = self.session
        parts = [
            "SIMULATED" if session.simulated else "",
            session.rig.name if session.rig else "",
            str(session.folder or ""),
            "towdaq",
        ]
        self.setWindowTitle(" – ".join(filter(None, parts)))

    def _next_theme(self) -> None:
        self.set_theme(_THEMES[(_THEMES.index(self._theme) + 1) % len(_THEMES)])

    def _restyle(self, *_: object) -> None:
        system_dark = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
        dark = system_dark if self._theme == "system" else self._theme == "dark"
        scale = theme.scale_for(self.width(), self.height())
        if (dark, scale) == self._styled:
            return
        self._styled = (dark, scale)
        look.colours, look.scale = theme.DARK if dark else theme.LIGHT, scale
        QApplication.setPalette(theme.palette())
        self.setStyleSheet(theme.style_sheet())
        for layout in self.findChildren(QLayout):
            rescale(layout)
        for widget in self.findChildren(QWidget):
            if restyle := getattr(widget, "restyle", None):
                restyle()
            widget.updateGeometry()
