"""The window's colours and sizes."""

from __future__ import annotations

from dataclasses import dataclass

from PySide6.QtGui import QColor, QFont, QPalette
from PySide6.QtWidgets import QApplication

from daq_app.gui.live.words import SIGNS, Tone

STOP_RED = "#D11A1A"
PROMPT_BLUE = "#0B5CAD"
AMBER = "#F5B800"
VIRTUAL_PURPLE = "#6B3FA0"
# Sizes are in pixels of a window this large, and grow with a larger one.
_DESIGN = (1366, 730)


@dataclass(frozen=True)
class Colours:
    ground: str
    card: str
    raised: str
    line: str
    text: str
    muted: str
    info: str
    good: str
    warning: str
    danger: str
    series: tuple[str, ...]
    """From Okabe and Ito's set, which colour-blind people can tell apart."""

    def of(self, tone: Tone) -> str:
        return self.text if tone == "plain" else str(getattr(self, tone))


LIGHT = Colours(
    ground="#EDF0F4",
    card="#FFFFFF",
    raised="#E3E8EF",
    line="#C9D1DC",
    text="#14202E",
    muted="#526073",
    info="#0B5CAD",
    good="#00714F",
    warning="#8A5A00",
    danger="#B8231A",
    series=("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#14202E"),
)
DARK = Colours(
    ground="#0E141C",
    card="#18212D",
    raised="#263242",
    line="#354459",
    text="#EEF3F9",
    muted="#9DABBE",
    info="#6DBBF5",
    good="#3DD6A3",
    warning="#F5C043",
    danger="#FF8A7A",
    series=("#56B4E9", "#E69F00", "#009E73", "#CC79A7", "#F0E442", "#EEF3F9"),
)


@dataclass
class Look:
    """Painted widgets read it as they paint. Others have a `restyle` method that the window
    calls when it changes."""

    colours: Colours = LIGHT
    scale: float = 1.0

    def px(self, size: float) -> int:
        return round(size * self.scale)

    def font(self, size: float, *, bold: bool = False) -> QFont:
        font = QFont(QApplication.font())
        font.setPixelSize(max(1, self.px(size)))
        font.setBold(bold)
        return font

    def series(self, index: int) -> str:
        return self.colours.series[index % len(self.colours.series)]


look = Look()


def scale_for(width: int, height: int) -> float:
    """In steps, so that dragging the window's edge seldom restyles it."""
    return max(1.0, int(4 * min(width / _DESIGN[0], height / _DESIGN[1])) / 4)


def tint(colour: str, alpha: float) -> QColor:
    tinted = QColor(colour)
    tinted.setAlphaF(alpha)
    return tinted


def palette() -> QPalette:
    c, role = look.colours, QPalette.ColorRole
    made = QPalette(QColor(c.raised), QColor(c.ground))
    for colour, roles in (
        (c.text, (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)),
        (c.card, (role.Base, role.ToolTipBase)),
        (c.ground, (role.AlternateBase,)),
        (c.muted, (role.PlaceholderText,)),
        (PROMPT_BLUE, (role.Highlight,)),
        ("white", (role.HighlightedText,)),
    ):
        for each in roles:
            made.setColor(each, QColor(colour))
    return made


def style_sheet() -> str:
    c = look.colours

    def px(*sizes: float) -> str:
        return " ".join(f"{look.px(size)}px" for size in sizes)

    chosen = tint(c.info, 0.2).name(QColor.NameFormat.HexArgb)
    edge = f"{px(1)} solid {c.line}"
    faint = tint(c.muted, 0.6).name(QColor.NameFormat.HexArgb)
    tones = "\n".join(f"QLabel[tone={t}] {{ color: {c.of(t)}; }}" for t in SIGNS if t != "plain")
    return f"""
QWidget {{ font-size: {px(14)}; color: {c.text}; }}
QWidget:disabled {{ color: {faint}; }}
#window, QFileDialog {{ background: {c.ground}; }}
[role=card] {{ background: {c.card}; border: {edge}; border-radius: {px(8)}; }}
[role=bar] {{ background: {c.card}; }}
QLabel[role=headline] {{ font-size: {px(32)}; font-weight: bold; }}
QLabel[role=title] {{ font-size: {px(20)}; font-weight: bold; }}
QLabel[role=large] {{ font-size: {px(17)}; }}
QLabel[role=strong] {{ font-weight: bold; }}
QLabel[role=caption] {{ font-size: {px(12)}; font-weight: bold; color: {c.muted}; }}
QLabel[role=muted] {{ font-size: {px(13)}; color: {c.muted}; }}
{tones}
QPushButton {{
    background: {c.raised}; border: {edge}; border-radius: {px(6)}; padding: {px(0, 12)};
    min-height: {px(36)};
}}
QPushButton:hover, QPushButton:focus {{ border-color: {c.info}; }}
QPushButton:pressed, QPushButton:checked {{ background: {chosen}; border-color: {c.info}; }}
QPushButton[role=primary] {{
    background: {PROMPT_BLUE}; border-color: {PROMPT_BLUE}; color: white; font-weight: bold;
    padding: {px(0, 20)};
}}
QPushButton[role=small] {{ min-height: {px(22)}; padding: {px(0, 8)}; font-size: {px(12)}; }}
QPushButton[role=primary]:focus {{ border-color: {c.text}; }}
QPushButton:disabled {{ background: transparent; border-color: {c.line}; color: {faint}; }}
QPushButton::menu-indicator {{ width: 0; }}
QLineEdit, QComboBox {{
    background: {c.card}; border: {edge}; border-radius: {px(6)}; padding: {px(0, 8)};
    min-height: {px(34)};
}}
QComboBox {{ combobox-popup: 0; }}
QComboBox::drop-down {{ border: none; width: {px(30)}; }}
QComboBox QAbstractItemView {{ border: {edge}; }}
QComboBox QAbstractItemView::item {{ min-height: {px(32)}; padding: {px(0, 6)}; }}
QScrollArea, QScrollArea > QWidget > QWidget {{ background: transparent; border: none; }}
QLineEdit:focus, QComboBox:focus {{ border-color: {c.info}; }}
QAbstractItemView QLineEdit {{ min-height: 0; border-radius: 0; padding: {px(0, 2)}; }}
QAbstractItemView {{
    background: {c.card}; border: none; gridline-color: {c.raised};
    selection-background-color: {chosen}; selection-color: {c.text};
}}
QHeaderView::section {{
    background: {c.card}; color: {c.muted}; border: none; border-bottom: {edge};
    padding: {px(4, 6)}; font-size: {px(12)}; font-weight: bold;
}}
QMenu {{ background: {c.card}; border: {edge}; }}
QMenu::item {{ padding: {px(8, 20)}; }}
QMenu::item:selected {{ background: {chosen}; }}
QToolTip {{ background: {c.card}; color: {c.text}; border: {edge}; font-size: {px(13)}; }}
QSplitter::handle {{ background: transparent; }}
QScrollBar {{ background: transparent; }}
QScrollBar:vertical {{ width: {px(12)}; }}
QScrollBar:horizontal {{ height: {px(12)}; }}
QScrollBar::handle {{
    background: {c.line}; border-radius: {px(4)}; margin: {px(2)};
    min-height: {px(8)}; min-width: {px(8)};
}}
QScrollBar::handle:vertical {{ min-height: {px(30)}; }}
QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: transparent; }}
#header[mood=prompt] {{ background: {PROMPT_BLUE}; }}
#header[mood=urgent], #banner[mood=trip] {{ background: #8E1410; }}
#banner[mood=trip] {{ border-top: {px(2)} solid {c.card}; }}
#banner[mood=warning] {{ background: {AMBER}; }}
QLabel[ink=white] {{ color: white; }}
QLabel[ink=black] {{ color: black; }}
QPushButton[role=answer] {{
    background: white; color: #14202E; border: none; font-size: {px(17)}; font-weight: bold;
    min-height: {px(44)}; padding: {px(0, 18)};
}}
#banner QPushButton[role=answer] {{ min-height: {px(40)}; font-size: {px(15)}; }}
QPushButton[role=answer]:disabled {{ background: #C9D1DC; color: #526073; }}
"""
