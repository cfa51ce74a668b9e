"""A coefficient against TSR, a point a run."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Signal

from daq_app.gui.theme import look
from daq_app.gui.widgets.plot import Plot, pen
from daq_app.results.result import Result, is_sound

SYMBOLS = {"o": "●", "s": "■", "t1": "▲", "d": "◆", "t": "▼"}
"""pyqtgraph's names for them. Five against six colours, so 30 series all differ."""


def series_of(result: Result) -> str:
    """Runs under the same conditions share a name, a colour and a symbol."""
    speed = result.set_speed if math.isfinite(result.set_speed) else round(result.speed, 1)
    waves = f", {result.wave_height:g} m / {result.wave_period:g} s"
    return f"{speed:g} m/s" + (waves if result.wave_height > 0 else "")


def series_names(results: Sequence[Result]) -> dict[int, str]:
    """The series of each result that has a point, by its place in `results`."""
    several = len({result.rotor for result in results}) > 1
    return {
        index: (f"{result.rotor}, " if several else "") + series_of(result)
        for index, result in enumerate(results)
        if math.isfinite(result.tsr) and (math.isfinite(result.cp) or math.isfinite(result.ct))
    }


class CurvePlot(Plot):
    chosen = Signal(int)

    def __init__(self, field: str, title: str) -> None:
        self._field = field
        self._results: Sequence[Result] = ()
        self._chosen: int | None = None
        self._bars = pg.ErrorBarItem(x=np.empty(0), y=np.empty(0))
        self._ring, self.points = pg.ScatterPlotItem(), pg.ScatterPlotItem()
        super().__init__("Tip-speed ratio (–)", title)
        for item in (self._ring, self.points, self._bars):
            self.add(item)
        self.points.sigClicked.connect(self._clicked)

    def show_results(self, results: Sequence[Result], chosen: int | None) -> None:
        self._results, self._chosen = results, chosen
        names, c = series_names(results), look.colours
        order = list(dict.fromkeys(names.values()))
        shown = [index for index in names if math.isfinite(getattr(results[index], self._field))]
        x = np.array([results[index].tsr for index in shown])
        y = np.array([getattr(results[index], self._field) for index in shown])
        half = np.nan_to_num([getattr(results[index], f"{self._field}_u95") for index in shown])
        series = [order.index(names[index]) for index in shown]
        counts = [is_sound(results[i]) for i in shown]
        styles = [
            (list(SYMBOLS)[n % len(SYMBOLS)], look.series(n)) if good else ("x", c.muted)
            for n, good in zip(series, counts, strict=True)
        ]
        brushes = {colour: pg.mkBrush(colour) for _, colour in styles}
        self.points.clear()
        if shown:
            self.points.setData(
                x,
                y,
                data=shown,
                symbol=[symbol for symbol, _ in styles],
                brush=[brushes[colour] for _, colour in styles],
                pen=pen(c.card),
                size=look.px(11),
            )
        left, right = (max(0.0, x.min() - 0.7), x.max() + 0.7) if shown else (0.0, 8.0)
        low, high = min([0.0, *(y - half)]), max([0.1, *(y + half)])
        self._bars.setData(x=x, y=y, height=2 * half, beam=(right - left) / 22, pen=pen(c.text))
        ringed = [shown.index(chosen)] if chosen in shown else []
        self._ring.setData(x[ringed], y[ringed], size=look.px(28), pen=pen(c.info, 2), brush=None)
        self.set_range((left, right), (1.15 * low, 1.18 * high))

    def restyle(self) -> None:
        super().restyle()
        self.show_results(self._results, self._chosen)

    def _clicked(self, _: object, points: Any, *__: object) -> None:
        """Repeats lie on each other, so each click takes the next."""
        under = sorted(int(point.data()) for point in points)
        later = [index for index in under if self._chosen in under and index > (self._chosen or 0)]
        self.chosen.emit((later or under)[0])
