"""A smooth curve through measured points, and its peak."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from daq_app.analysis.series import Array

_SEGMENTS = 100
_STIFFNESSES = np.geomspace(1e-3, 1e8, 56)


@dataclass(frozen=True, eq=False)
class Curve:
    """Closely spaced points from the least measured x to the greatest."""

    x: Array
    y: Array

    @property
    def peak(self) -> tuple[float, float] | None:
        """None if the curve is highest at an end, so that the peak has not been passed."""
        top = int(np.argmax(self.y))
        return (float(self.x[top]), float(self.y[top])) if 0 < top < len(self.x) - 1 else None


def distinct(x: Array) -> int:
    """How many different values there are. Those within 2 % of the largest are repeats."""
    return len(_places(x, 0.02))


def smooth_curve(x: Array, y: Array) -> Curve | None:
    """A piecewise cubic, as stiff as the points' scatter calls for. None under three values of x.

    It is Eilers and Marx's penalised spline, with the penalty of greatest restricted likelihood.
    """
    from scipy.interpolate import Akima1DInterpolator, BSpline

    if (places := distinct(x)) < 3:
        return None
    low, high = float(x.min()), float(x.max())
    knots = np.arange(-3.0, _SEGMENTS + 4)
    basis = BSpline.design_matrix((x - low) / (high - low) * _SEGMENTS, knots, 3).toarray()
    bend = np.diff(np.eye(basis.shape[1]), 2, axis=0)

    def fitted(stiffness: float) -> tuple[float, float, Array]:
        normal = basis.T @ basis + stiffness * bend.T @ bend
        weights = np.asarray(np.linalg.solve(normal, basis.T @ y), np.float64)
        misfit = float(np.sum((y - basis @ weights) ** 2))
        total = misfit + stiffness * np.sum((bend @ weights) ** 2)
        cost = (len(y) - 2) * math.log(total + 1e-300) + np.linalg.slogdet(normal)[1]
        return float(cost - len(bend) * math.log(stiffness)), math.sqrt(misfit / len(y)), weights

    fine = np.linspace(low, high, 601)
    if places < 5:
        # So few say nothing of the scatter, so the curve goes through them. It stays stiff
        # enough not to follow the differences between repeats.
        return Curve(fine, BSpline(knots, fitted(1.6)[2], 3)(np.linspace(0, _SEGMENTS, len(fine))))
    # The likelihood takes a rotor's sudden stall for scatter, and would round off its peak.
    fits = [fitted(stiffness) for stiffness in _STIFFNESSES]
    close = [fit for fit in fits if fit[1] <= 1.25 * max(_scatter(x, y), fits[0][1])]
    weights = min(close, key=lambda fit: fit[0])[2]
    # After such a jump the spline overshoots between the points, where Akima's cubics do not.
    joints = _places(x, 1 / _SEGMENTS)
    joints[-1] = high
    smoothed = BSpline(knots, weights, 3)((joints - low) / (high - low) * _SEGMENTS)
    return Curve(fine, Akima1DInterpolator(joints, smoothed)(fine))


def _scatter(x: Array, y: Array) -> float:
    """The standard deviation that is typical of four neighbours about their parabola."""
    fours = np.lib.stride_tricks.sliding_window_view(np.argsort(x), 4)
    along = x[fours] - x[fours].mean(axis=1, keepdims=True)
    across = np.linalg.svd(along[..., None] ** np.arange(3))[0][..., -1]
    return 1.4826 * float(np.median(np.abs((across * y[fours]).sum(axis=1))))


def _places(x: Array, share: float) -> Array:
    kept: list[float] = []
    apart = share * float(np.abs(x).max(initial=0))
    for value in np.sort(x).tolist():
        if not kept or value - kept[-1] > apart:
            kept.append(value)
    return np.array(kept)
