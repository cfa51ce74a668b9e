"""A campaign's turbine runs, sorted into the sweeps that each make one curve."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from daq_app.analysis.curves import Curve, distinct, smooth_curve
from daq_app.analysis.series import Array
from daq_app.results.details.entry import Entry, grouped

MOST_LONE = 3
"""With more speeds than this that have too few runs for a curve, they are taken together."""


@dataclass(frozen=True, kw_only=True)
class Peak:
    """The top of a smoothed curve of Cp against TSR."""

    rig: str
    rotor: str
    simulated: bool
    speed: float
    """The mean of its runs, m/s."""
    runs: int
    tsr: float
    cp: float
    cp_u95: float
    """That of the nearest run."""
    ct: float
    tsr_open: float
    """Of the curve that is corrected for an open channel, as is the next."""
    cp_open: float


@dataclass(frozen=True, eq=False)
class Sweep:
    """Runs of one rotor at one speed, or at speeds that were not set; in waves or not."""

    entries: list[Entry]
    _curves: dict[tuple[str, str], Curve | None] = field(default_factory=dict, repr=False)

    @property
    def in_waves(self) -> bool:
        return self.entries[0].in_waves

    @property
    def name(self) -> str:
        speeds = self.column("speed")
        low, high = (f"{speed:.2f}" for speed in (speeds.min(), speeds.max()))
        one = np.ptp(speeds) < 0.02 * speeds.mean()
        name = f"{speeds.mean():.2f} m/s" if one or low == high else f"{low}–{high} m/s"
        return name + (", in waves" if self.in_waves else "")

    def column(self, name: str) -> Array:
        return np.array([getattr(entry.result, name) for entry in self.entries], np.float64)

    def curve(self, name: str, against: str = "tsr") -> Curve | None:
        if (name, against) not in self._curves:
            x, y = self.column(against), self.column(name)
            known = np.isfinite(x + y)
            self._curves[name, against] = smooth_curve(x[known], y[known])
        return self._curves[name, against]

    @property
    def best(self) -> Entry | None:
        """The run nearest to the peak, or else the one of highest Cp."""
        cp, curve = self.column("cp"), self.curve("cp")
        if not np.isfinite(cp).any():
            return None
        off = np.abs(self.column("tsr") - curve.peak[0]) + 0 * cp if curve and curve.peak else -cp
        return self.entries[int(np.nanargmin(off))]

    def peak(self) -> Peak | None:
        cp, ct, best = self.curve("cp"), self.curve("ct"), self.best
        if not (cp and cp.peak and best):
            return None
        corrected = self.curve("cp_open", "tsr_open")
        tsr_open, cp_open = (corrected and corrected.peak) or (math.nan, math.nan)
        return Peak(
            rig=best.rig,
            rotor=best.result.rotor,
            simulated=best.result.simulated,
            speed=float(self.column("speed").mean()),
            runs=len(self.entries),
            tsr=cp.peak[0],
            cp=cp.peak[1],
            cp_u95=best.result.cp_u95,
            ct=float(np.interp(cp.peak[0], ct.x, ct.y, math.nan, math.nan)) if ct else math.nan,
            tsr_open=tsr_open,
            cp_open=cp_open,
        )


def sweeps(entries: Sequence[Entry]) -> list[Sweep]:
    """Still water first, and then by speed."""
    working = [
        entry
        for entry in entries
        if entry.usable and entry.turbine and math.isfinite(entry.result.speed + entry.result.tsr)
    ]
    found = []
    for runs in grouped(working, lambda entry: (entry.in_waves, entry.setup)).values():
        groups = [Sweep(group) for group in grouped(runs, _set_speed).values()]
        lone = [group for group in groups if distinct(group.column("tsr")) < 3]
        if len(lone) > MOST_LONE:
            pooled = Sweep([entry for group in lone for entry in group.entries])
            groups = [*(group for group in groups if group not in lone), pooled]
        found += sorted(groups, key=lambda group: group.column("speed").mean())
    return sorted(found, key=lambda sweep: sweep.in_waves)


def _set_speed(entry: Entry) -> float | None:
    return round(entry.result.set_speed, 3) if entry.result.set_speed > 0 else None
