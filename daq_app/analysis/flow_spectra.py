"""Spectra, Doppler noise, coherence and lagged correlation of flow records that have gaps."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from daq_app.analysis.series import Array, stretches

NOISE_SAMPLES = 256
"""Fewer do not show the noise."""
_PIECE = 1 << 18


class Spectrum(NamedTuple):
    """One-sided; `density` is in the square of the signal's units per Hz."""

    frequency: Array
    density: Array


def evenly(time: Array, values: Array, axis: Array, longest: float) -> Array:
    """On an even `axis`; NaN outside the record and in gaps of more than `longest` seconds.

    Where samples are denser than the axis they are averaged, so that little is aliased.
    """
    known = np.isfinite(values)
    time, values = time[known], values[known]
    if len(time) < 2 or len(axis) < 2:
        return np.full(len(axis), np.nan)
    step = (axis[-1] - axis[0]) / (len(axis) - 1)
    result = np.interp(axis, time, values)
    if (time[-1] - time[0]) / len(time) < step / 2:
        edges = np.searchsorted(time, np.append(axis, axis[-1] + step) - step / 2)
        counts = np.diff(edges)
        sums = np.diff(np.concatenate(([0.0], np.cumsum(values)))[edges])
        np.divide(sums, counts, out=result, where=counts > 0)
    after = np.clip(np.searchsorted(time, axis), 1, len(time) - 1)
    nearest = np.minimum(np.abs(time[after] - axis), np.abs(axis - time[after - 1]))
    inside = (time[after] - time[after - 1] <= longest) & (axis >= time[0]) & (axis <= time[-1])
    result[~(inside | (nearest <= step / 2))] = np.nan
    return result


def _segment(known: NDArray[np.bool_], most: int) -> int:
    """A power of two that gives a dozen segments or more, and fits between the gaps."""
    breaks = np.flatnonzero(~np.concatenate(([False], known, [False])))
    length = min(int(known.sum()) // 6, int(np.diff(breaks).max()) - 1, most)
    return 1 << int(math.log2(length)) if length >= 8 else 0


def _welch(series: list[Array], rate: float, most: int) -> tuple[Array, NDArray[np.complex128]]:
    """Every cross-spectrum, from the half-overlapping Hann segments that hold no NaN.

    scipy's `welch` cannot leave segments out.
    """
    known = np.logical_and.reduce([np.isfinite(each) for each in series])
    length = _segment(known, most)
    if not length:
        return np.empty(0), np.empty((len(series), len(series), 0), complex)
    starts = np.concatenate(
        [np.arange(first, last - length + 2, length // 2) for first, last in stretches(known)]
    )
    window = np.hanning(length + 1)[:-1]
    total = np.zeros((len(series), len(series), length // 2 + 1), complex)
    for some in np.array_split(starts, math.ceil(len(starts) * length / _PIECE)):
        cut = np.array([sliding_window_view(each, length)[some] for each in series])
        parts = np.fft.rfft((cut - cut.mean(axis=2, keepdims=True)) * window)
        total += np.einsum("asf,bsf->abf", parts.conj(), parts)
    total *= 2 / (rate * len(starts) * (window**2).sum())
    return np.arange(1.0, length // 2) * (rate / length), total[:, :, 1:-1]


def spectrum(values: Array, rate: float, most: int = 4096) -> Spectrum:
    """Of even samples, by Welch's method. It is empty if there are too few."""
    frequency, cross = _welch([values], rate, most)
    return Spectrum(frequency, cross[0, 0].real)


def coherence(first: Array, second: Array, rate: float, most: int = 2048) -> tuple[Array, Array]:
    """Frequencies, and the squared coherence of two series on the same even times."""
    frequency, cross = _welch([first, second], rate, most)
    with np.errstate(divide="ignore", invalid="ignore"):
        return frequency, np.abs(cross[0, 1]) ** 2 / (cross[0, 0] * cross[1, 1]).real


def irregular_spectrum(time: Array, values: Array, weights: Array, most: int = 4096) -> Spectrum:
    """Of an LDV's samples, up to half their mean rate, from the slotted autocorrelation.

    No sample is multiplied by itself, so uncorrelated noise drops out. Where the true density is
    below the estimate's scatter, the estimate may be negative.
    """
    lags = min(most, len(time) // 16)
    if lags < 8 or time[-1] <= time[0]:
        return Spectrum(np.empty(0), np.empty(0))
    rate = (len(time) - 1) / (time[-1] - time[0])
    slots = np.rint((time - time[0]) * rate).astype(np.int64)
    weighted = weights * (values - np.average(values, weights=weights))
    products, pairs = (_slotted(slots, each, lags) for each in (weighted, weights))
    covariance = np.divide(products, pairs, out=np.zeros(lags), where=pairs > 1e-9 * pairs.max())
    covariance *= np.hanning(2 * lags + 1)[lags:-1]
    density = 2 / rate * np.fft.hfft(np.append(covariance, 0.0))[1:lags]
    return Spectrum(np.arange(1, lags) * rate / (2 * lags), density)


def _slotted(slots: NDArray[np.int64], values: Array, lags: int) -> Array:
    binned, total = np.asarray(np.bincount(slots, values), np.float64), np.zeros(lags)
    for start in range(0, len(binned), _PIECE):
        own, ahead = binned[start : start + _PIECE], binned[start : start + _PIECE + lags]
        sums = _products(own, ahead)[len(own) - 1 :][:lags]
        total[: len(sums)] += sums
    total[0] -= np.dot(values, values)
    return total


def _products(first: Array, second: Array) -> Array:
    """The sum of `first[i] * second[i + lag]`, for each lag from `1 - len(first)` up."""
    length = len(first) + len(second) - 1
    size = 1 << (length - 1).bit_length()
    return np.fft.irfft(np.fft.rfft(first[::-1], size) * np.fft.rfft(second, size), size)[:length]


def noise_variance(values: Array) -> float:
    """The white part of the variance, from a fit of A f^(-5/3) + N to the top of the spectrum.

    Give the sound samples alone: filling gaps would lower the floor, and closing them does not.
    """
    if len(values) < NOISE_SAMPLES:
        return math.nan
    frequency, density = spectrum(values, 1.0, 128)
    top = frequency >= 0.1
    model, density = np.column_stack((frequency[top] ** (-5 / 3), np.ones(top.sum()))), density[top]
    if not density.all():
        return 0.0
    expected = np.full(len(density), density.mean())
    for _ in range(3):  # A density's scatter is in proportion to it.
        slope, floor = np.linalg.lstsq(model / expected[:, None], density / expected)[0]
        if slope < 0:
            return float(density.mean()) / 2
        expected = model @ (slope, max(floor, 0.0))
    return max(float(floor), 0.0) / 2


def lagged_correlation(first: Array, second: Array, rate: float) -> tuple[Array, Array, Array]:
    """Lags in s, Pearson's coefficient over the samples that overlap at each, and their count.

    The series share a rate and a start, and may hold NaN. At a positive lag `second` follows.
    """
    known = [np.isfinite(each).astype(np.float64) for each in (first, second)]
    lags = np.arange(1 - len(first), len(second)) / rate
    if not (known[0].any() and known[1].any()):
        return lags, np.full(len(lags), np.nan), np.zeros(len(lags))
    a, b = (np.nan_to_num(each - np.nanmean(each)) for each in (first, second))
    count = np.rint(_products(*known))
    some = np.maximum(count, 1)
    sum_a, sum_b = _products(a, known[1]), _products(known[0], b)
    spread_a = _products(a * a, known[1]) - sum_a**2 / some
    spread_b = _products(known[0], b * b) - sum_b**2 / some
    varied = (count > 2) & (spread_a > 1e-9 * (a @ a)) & (spread_b > 1e-9 * (b @ b))
    varied &= bool(np.ptp(a) and np.ptp(b))
    shared = _products(a, b) - sum_a * sum_b / some
    scale = np.sqrt(np.where(varied, spread_a * spread_b, np.nan))
    return lags, np.clip(shared / scale, -1, 1), count


def peak_at(values: Array, index: int) -> float:
    """Where a parabola puts the peak that is nearest to `index`, in samples."""
    if not 0 < index < len(values) - 1:
        return index
    before, top, after = values[index - 1 : index + 2]
    bend = before - 2 * top + after
    return index + float(np.clip((before - after) / (2 * bend), -1, 1)) if bend < 0 else index
