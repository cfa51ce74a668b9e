"""What the window remembers from one day to the next."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TypeVar

from PySide6.QtCore import QByteArray, QSettings

from daq_app.gui.choices import Choices

T = TypeVar("T")


class Memory:
    """A text file among the user's settings. What cannot be read is as if never written."""

    def __init__(self, path: Path | None = None) -> None:
        text = QSettings.Format.IniFormat
        if path:
            self._settings = QSettings(str(path), text)
        else:
            self._settings = QSettings(text, QSettings.Scope.UserScope, "towdaq", "window")

    def get(self, key: str, default: T) -> T:
        try:
            value = json.loads(str(self._settings.value(key)))
        except ValueError:
            return default
        return value if isinstance(value, type(default)) else default

    def set(self, key: str, value: object) -> None:
        self._settings.setValue(key, json.dumps(value))

    def layout(self, key: str) -> QByteArray:
        return QByteArray.fromHex(self.get(key, "").encode(errors="replace"))

    def set_layout(self, key: str, state: QByteArray) -> None:
        self.set(key, bytes(state.data()).hex())

    def campaign(self) -> Choices:
        out = self.get("campaign/out", "")
        return Choices(
            rig=self.get("campaign/rig", ""),
            out=Path(out) if out else None,
            sim=self.get("campaign/sim", False),
            speed=self.get("campaign/speed", 1.0),
            operator=self.get("campaign/operator", ""),
        )

    def set_campaign(self, choices: Choices) -> None:
        self.set("campaign/rig", anchored(choices.rig))
        self.set("campaign/out", str(choices.folder))
        self.set("campaign/sim", choices.sim)
        self.set("campaign/speed", float(choices.speed))
        self.set("campaign/operator", choices.operator)

    def flush(self) -> None:
        self._settings.sync()


def anchored(source: str) -> str:
    """A bundled name as it is, and a file so that it is found from any folder."""
    return str(Path(source).absolute()) if Path(source).suffix else source
