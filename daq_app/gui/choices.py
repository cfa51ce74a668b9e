"""What to connect to, and where to record."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Choices:
    """The arguments of `Lab.open`. An empty `rig` is not chosen yet."""

    rig: str = ""
    out: Path | None = None
    sim: bool = False
    speed: float = 1.0
    seed: int = 0
    curve: Path | None = None
    faults: tuple[str, ...] = ()
    hands_on: bool = False
    operator: str = ""

    @property
    def folder(self) -> Path:
        """Simulated runs cannot share a folder with real ones, so the defaults differ."""
        return (self.out or Path("data-virtual" if self.sim else "data")).absolute()
