"""Noise that went through a camera's tone curve.

At the sensor it is symmetric. The curve squeezes its bright side, so it comes out skewed, and the
mean of the pixels is darker than the light that they stand for. For a power of 1/γ the loss is
(γ - 1) / 2 times σ² / value, and it is also a sixth of the skew, times σ. That factor is the bend.
"""

from dataclasses import replace

import numpy as np

from texfilt.arrays import Array
from texfilt.kernels.lookup import Lookup
from texfilt.noise.cells import as_cells
from texfilt.noise.model import Curve, Noise

_TOE = 2  # in σ: near black, a tone curve is straight
_CLEAR_OF_ENDS = 2  # in σ: clipping skews noise too
_FLAT = 1.6  # times the noise's variance; a cell with more holds some of the picture
_SIGNIFICANT = 3  # standard errors
_STRONGEST = 0.8  # that of a γ of 2.6
_LEAST_LOSS = 0.02  # in σ; less is not worth the time


def _relative_noise(values: Array, deviations: Array) -> Array:
    return deviations / (np.maximum(values, 0) + _TOE * deviations)


def with_bend(noise: Noise, tiles: Array) -> Noise:
    """`tiles` are (channels, tiles, 32, 32), and their channels share one tone curve."""
    skews, expected = [], []
    for curve, own in zip(noise.curves, tiles, strict=True):
        cells = as_cells(own).reshape(-1, 64).astype(np.float64)
        means = cells.mean(axis=1)
        deviations = curve.deviation(means)
        scaled = (cells - means[:, None]) / deviations[:, None]
        squares = scaled * scaled
        powers, room = squares.mean(axis=1), np.minimum(means - own.min(), own.max() - means)
        is_used = (powers < _FLAT) & (room > _CLEAR_OF_ENDS * deviations)
        skews.append(-(squares * scaled).mean(axis=1)[is_used] / 6)
        expected.append((powers**2 * _relative_noise(means, deviations))[is_used])
    skew, unit = np.concatenate(skews), np.concatenate(expected)
    if not unit.any():
        return noise
    bend = float(np.sum(skew * unit) / np.sum(unit**2))
    error = np.sqrt(np.sum(((skew - bend * unit) * unit) ** 2)) / np.sum(unit**2)
    if bend < _SIGNIFICANT * error or min(bend, _STRONGEST) * unit.mean() < _LEAST_LOSS:
        return noise
    curves = tuple(replace(curve, bend=min(bend, _STRONGEST)) for curve in noise.curves)
    return replace(noise, curves=curves)


def unbend(restored: Array, curve: Curve, gains: Array | float) -> None:
    """Give one restored channel its light back, in place."""
    values = np.linspace(0, max(curve.high, 0) + 100 * curve.sigma, 4096)
    deviations = curve.deviation(values)
    losses = curve.bend * deviations * _relative_noise(values, deviations)
    restored += gains**2 * Lookup(values, losses, 0, 0)(restored, restored.dtype)
