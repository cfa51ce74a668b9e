"""Labels, buttons and layouts that follow the theme and show users' text as text."""

from __future__ import annotations

import html
from collections.abc import Callable

from PySide6.QtCore import QEvent, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QHelpEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QCheckBox,
    QFrame,
    QLabel,
    QLayout,
    QLineEdit,
    QPushButton,
    QSizePolicy,
    QToolTip,
    QWidget,
)

from daq_app.errors import InputError
from daq_app.gui.live.words import Tone
from daq_app.gui.planning.draft import read_number
from daq_app.gui.theme import PROMPT_BLUE, look

Part = QWidget | QLayout | tuple[QWidget | QLayout, int] | None
"""A part of a row or a column; with its share of spare room; or None for a gap that stretches."""

LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
CENTRE = Qt.AlignmentFlag.AlignCenter


def set_state(widget: QWidget, name: str, value: str) -> None:
    """Set a property that the style sheet looks at."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        widget.style().unpolish(widget)
        widget.style().polish(widget)
        widget.update()


def tip(text: str) -> str:
    """A tool tip that shows `text` as it is."""
    return f"<p style='white-space:pre-wrap'>{html.escape(text)}</p>" if text else ""


class Label(QLabel):
    def __init__(self, text: str = "", role: str = "", *, wrap: bool = False) -> None:
        super().__init__(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
        self.setProperty("role", role)

    def say(self, text: str, tone: Tone = "plain") -> None:
        self.setText(text)
        set_state(self, "tone", tone)


class Line(Label):
    """One line that takes the room there is. What does not fit is in its tool tip."""

    def __init__(self, text: str = "", role: str = "") -> None:
        super().__init__(text, role)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def paintEvent(self, event: QPaintEvent) -> None:
        painter = QPainter(self)
        text = " ".join(self.text().split("\n"))
        # A long text first gives up some of its size.
        font, width = self.font(), self.fontMetrics().horizontalAdvance(text)
        if width > self.width() and font.pixelSize() > look.px(16):
            font.setPixelSize(int(font.pixelSize() * max(0.7, 0.97 * self.width() / width)))
            painter.setFont(font)
        shown = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, self.width())
        painter.drawText(self.rect(), self.alignment(), shown)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent):
            QToolTip.showText(event.globalPos(), tip(self.text()), self)
            return True
        return super().event(event)


def button(text: str, clicked: Callable[[], object] | None = None, role: str = "") -> QPushButton:
    made = QPushButton(text)
    made.setProperty("role", role)
    # A click leaves the focus where it was, so that a stray Space cannot repeat it.
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    if clicked:
        made.clicked.connect(lambda: clicked())
    return made


class Field(QLineEdit):
    """A line of input that knows its name, for errors."""

    def __init__(self, name: str, text: str = "", hint: str = "") -> None:
        super().__init__(text, placeholderText=hint)
        self.setAccessibleName(name)

    def number(self) -> float | None:
        """None if it is empty. Raises InputError."""
        try:
            return read_number(self.text())
        except ValueError as error:
            raise InputError(f"{self.accessibleName()}: {error}.") from None

    def needed(self) -> float:
        if (number := self.number()) is None:
            raise InputError(f"{self.accessibleName()}: give a number.")
        return number

    def path(self) -> str:
        """Without the quotes that Explorer's "Copy as path" puts round it."""
        return self.text().strip().strip('"')

    def titled(self, *beside: Part) -> QBoxLayout:
        return column(Label(self.accessibleName(), "muted"), row((self, 1), *beside), gap=3)


class Switch(QCheckBox):
    """A check box that is large enough for a wet finger."""

    def sizeHint(self) -> QSize:
        return QSize(look.px(54) + self.fontMetrics().horizontalAdvance(self.text()), look.px(30))

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def hitButton(self, _: object) -> bool:
        return True

    def paintEvent(self, event: QPaintEvent) -> None:
        painter, c = smooth_painter(self), look.colours
        painter.setOpacity(1.0 if self.isEnabled() else 0.45)
        size = look.px(22)
        track = QRectF(1, (self.height() - size) / 2, 1.85 * size, size)
        painter.setPen(QColor(c.info if self.hasFocus() else c.line))
        painter.setBrush(QColor(PROMPT_BLUE if self.isChecked() else c.raised))
        painter.drawRoundedRect(track, size / 2, size / 2)
        left = track.right() - size if self.isChecked() else track.left()
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor("white" if self.isChecked() else c.muted))
        painter.drawEllipse(QRectF(left + size / 7, track.top() + size / 7, size / 1.4, size / 1.4))
        painter.setPen(QColor(c.text))
        painter.drawText(self.rect().adjusted(look.px(50), 0, 0, 0), LEFT, self.text())


def smooth_painter(widget: QWidget) -> QPainter:
    painter = QPainter(widget)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    return painter


def row(*parts: Part, gap: int = 8, pad: tuple[int, int] = (0, 0)) -> QBoxLayout:
    return _box(QBoxLayout.Direction.LeftToRight, parts, gap, pad)


def column(*parts: Part, gap: int = 8, pad: tuple[int, int] = (0, 0)) -> QBoxLayout:
    return _box(QBoxLayout.Direction.TopToBottom, parts, gap, pad)


def card(*parts: Part, gap: int = 6, pad: tuple[int, int] = (12, 10)) -> QFrame:
    frame = QFrame()
    frame.setProperty("role", "card")
    frame.setLayout(column(*parts, gap=gap, pad=pad))
    return frame


def rescale(layout: QLayout) -> None:
    if sizes := layout.property("sizes"):
        gap, across, down = map(look.px, sizes)
        layout.setSpacing(gap)
        layout.setContentsMargins(across, down, across, down)


def _box(
    direction: QBoxLayout.Direction, parts: tuple[Part, ...], gap: int, pad: tuple[int, int]
) -> QBoxLayout:
    box = QBoxLayout(direction)
    box.setProperty("sizes", [gap, *pad])
    rescale(box)
    for part in parts:
        item, share = part if isinstance(part, tuple) else (part, 0)
        if item is None:
            box.addStretch(1)
        elif isinstance(item, QLayout):
            box.addLayout(item, share)
        else:
            box.addWidget(item, share)
    return box
