"""Columns that are each a little off. Rows are the columns of the transposed picture.

A scene's steps from column to column differ from one strip of rows to another. A sensor's do not.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from texfilt.arrays import Array

STRIPS = 8
SHORTEST = 2 * STRIPS  # pixels each way
GLANCED_ROWS = 16 * STRIPS  # that are looked at, before anything is known
# How well distant strips agree. Cloth reaches 0.5, but a scene whose steps are random only 0.25.
_SURE_IF_RANDOM, _SUSPECT, _ORDERED = 0.55, 0.7, 0.15
_FEWEST_TO_BE_SURE = 48  # columns
_LONGEST_PERIOD = 8.5  # of a sensor's amplifiers
_PEAK = 10  # times the power around it
_MOST_OUTLIERS = 0.08  # of the steps; a sensor has only its few bad columns
_FINEST = 0.33  # cycles a pixel, beyond which a lens passes little
# Within this many columns, the busiest over the calmest. Under a sensor's stripes it is about 1.5.
_LINE_AND_GAP, _INK_OVER_PAPER = 17, 3


@dataclass(frozen=True)
class Stripes:
    """A column's error is its offset, times `shape[0] + shape[1] * value`."""

    offsets: Array
    shape: tuple[float, float] = (1, 0)

    @property
    def size(self) -> float:
        return float(self.offsets.std())

    def mend(self, plane: Array, columns: Array) -> None:
        offsets = self.offsets.take(columns, mode="clip").astype(plane.dtype)
        plane -= offsets * (self.shape[0] + self.shape[1] * plane) if self.shape[1] else offsets


class Evidence(NamedTuple):
    agreement: float
    is_random: bool  # white, as a sensor's offsets are, and neither a weave nor a spectrum's lines
    is_sharp: bool

    @property
    def is_sure(self) -> bool:
        return self.agreement > _SURE_IF_RANDOM and self.is_random

    @property
    def is_suspect(self) -> bool:
        return self.agreement > _SUSPECT and self.is_sharp

    @property
    def is_worth_an_order(self) -> bool:
        return self.agreement > _ORDERED


def medians(values: Array) -> Array:
    """Over the second axis, leaving out NaN. Where all are NaN, it is zero."""
    ordered = np.sort(values, axis=1)
    counts = np.isfinite(ordered).sum(axis=1, keepdims=True)
    low, high = (
        np.take_along_axis(ordered, at, 1) for at in (np.maximum(counts - 1, 0) // 2, counts // 2)
    )
    return np.nan_to_num((low + high)[:, 0] / 2)


def steps_of(plane: Array) -> Array:
    """(strips, columns): each strip's median step from one column to the next."""
    rows = len(plane) // STRIPS
    return medians(np.diff(plane[: rows * STRIPS]).reshape(STRIPS, rows, -1)).astype(np.float64)


def _spread(values: Array) -> float:
    return float(1.48 * np.median(np.abs(values)) or np.sqrt(np.mean(values**2)))


def _powers(steps: Array) -> tuple[Array, Array, Array]:
    """The frequencies, the spectrum of the offsets that take these steps, and its power."""
    spectrum = fft.dct(np.append(0, np.cumsum(steps)), norm="ortho")
    return np.arange(len(spectrum)) / (2 * len(spectrum)), spectrum, spectrum**2


def weigh(steps: Array) -> Evidence:
    limit = 3 * _spread(steps)
    halves = [each.clip(-limit, limit).mean(axis=0) for each in (steps[:3], steps[-3:])]
    first, last = (each - each.mean() for each in halves)
    powers = float(first @ first) * float(last @ last)
    agreement = float(first @ last) / np.sqrt(powers) if powers else 0
    # Few columns can agree by chance.
    agreement -= max(3 / np.sqrt(steps.shape[1]) - 3 / np.sqrt(4 * _FEWEST_TO_BE_SURE), 0)
    if agreement <= _ORDERED:
        return Evidence(agreement, False, False)
    common = np.median(steps, axis=0)
    frequencies, _, power = _powers(common.clip(-limit, limit))
    middle, fine = (
        power[(frequencies > 0.1) & (frequencies <= _FINEST)],
        power[frequencies > _FINEST],
    )
    if not (middle.any() and fine.any()):
        return Evidence(agreement, False, False)
    both = np.append(middle, fine)
    # For Gaussian coefficients the median power is 0.45 of the mean. A period leaves far less.
    is_even = np.median(both) > 0.25 * both.mean() and 0.4 < fine.mean() / middle.mean() < 2.5
    is_dense = np.mean(common == 0) < 0.6  # a drawing has few steps
    is_dense &= np.mean(np.abs(common) > limit) < _MOST_OUTLIERS  # and under noise, few large ones
    has_period = both.max() > 0.1 * both.sum()
    is_sharp = fine.mean() > 0.4 * middle.mean() or has_period
    return Evidence(
        agreement, bool(is_even and is_dense and len(common) >= _FEWEST_TO_BE_SURE), bool(is_sharp)
    )


def is_text(plane: Array) -> bool:
    """Whether busy columns alternate with blank ones. Such lines agree as well as stripes do."""
    unrest = np.nan_to_num(np.abs(np.diff(plane, axis=0))).mean(axis=0)
    busiest = ndimage.maximum_filter1d(unrest, _LINE_AND_GAP)
    calmest = ndimage.minimum_filter1d(unrest, _LINE_AND_GAP)
    return bool(np.mean(busiest > _INK_OVER_PAPER * calmest) > 0.5)


def fit_stripes(plane: Array) -> Stripes:
    """`plane` has NaN for its holes."""
    steps = np.diff(plane)
    level = (plane[:, 1:] + plane[:, :-1]) / 2
    common, weights = _common_steps(steps)
    shape = _by_brightness(np.nan_to_num(steps), np.nan_to_num(level), common, weights)
    if shape[1]:
        factors = np.maximum(shape[0] + shape[1] * level, 0.1)
        common, weights = _common_steps(steps / factors)
    # A step far beyond the others is an edge of the scene, which may run the whole way.
    periods = range(1, min(int(_LONGEST_PERIOD), len(common) // 4) + 1)
    regular = [
        np.resize([np.median(common[at::n]) for at in range(n)], len(common)) for n in periods
    ]
    expected = min(regular, key=lambda each: _spread(common - each))
    common = np.where(
        np.abs(common - expected) > 4.5 * _spread(common - expected), expected, common
    )
    frequencies, spectrum, power = _powers(common)
    return Stripes(fft.idct(spectrum * _gains(frequencies, power), norm="ortho"), shape)


def _common_steps(steps: Array) -> tuple[Array, Array]:
    """Each column's, from the places where the scene is flat; and those places' weights."""
    is_valid, common = np.isfinite(steps), medians(steps[None])[0]
    steps = np.nan_to_num(steps)
    for _ in range(2):
        power = ((steps - common) * is_valid) ** 2
        # Busy places are told by their neighbours, so that a pixel's own noise decides little.
        nearby = ndimage.uniform_filter(power, (7, 5))
        floor = (
            float(np.quantile(nearby[::3, ::3], 0.25)) + 1e-4 * float(np.mean(common**2)) + 1e-30
        )
        weights = is_valid * (floor / np.maximum(nearby, floor)) ** 1.5
        common = np.sum(weights * steps, axis=0) / np.maximum(weights.sum(axis=0), 1e-20)
    return common, weights


def _by_brightness(
    steps: Array, level: Array, common: Array, weights: Array
) -> tuple[float, float]:
    """Errors of gain grow with the light, and offsets do not."""
    weights = weights * common**2
    if not weights.any():
        return 1, 0
    mean = float(np.average(level, weights=weights))
    # Against each column's own mean, since its step was fitted there.
    own = np.sum(weights * level, axis=0) / np.maximum(weights.sum(axis=0), 1e-30)
    ratios = (steps - common) / np.where(common == 0, 1, common)
    variance = float(np.sum(weights * (level - own) ** 2))
    slope = float(np.sum(weights * ratios * (level - own))) / variance if variance else 0
    reach = np.sqrt(np.average((level - mean) ** 2, weights=weights))
    return (1 - slope * mean, slope) if slope * reach > 0.12 else (1, 0)


def _gains(frequencies: Array, power: Array) -> Array:
    """Wiener's, for offsets that are white or that repeat. The rest is the scene's."""
    usual = ndimage.median_filter(power, max(len(power) // 12, 15), mode="mirror") / 0.455
    is_peak = (power > _PEAK * usual) & (frequencies > 1 / _LONGEST_PERIOD)
    is_peak = ndimage.binary_dilation(is_peak, iterations=2)
    white = float(np.median(power[frequencies > _FINEST])) / 0.455
    # The scene's power rises steeply at the lowest frequencies, so a law is fitted.
    is_slow = (frequencies > 0) & (frequencies < 0.15)
    rises = (
        np.maximum(frequencies, frequencies[1] / 2)[:, None] / np.geomspace(0.002, 0.4, 40)
    ) ** -2.5
    models = white * (1 + rises[is_slow]) + 1e-30
    misfits = np.sum(np.log(models) + power[is_slow, None] / models, axis=0)
    gains = np.minimum(1 / (1 + rises[:, misfits.argmin()]), 2 * white / np.maximum(usual, 1e-30))
    return np.where(is_peak, 1, gains)
