"""The ways in which noise moves an image's mean: how each is noted in a model, and undone."""

from dataclasses import replace

import numpy as np
from scipy import ndimage, special

from texfilt.arrays import Array
from texfilt.noise.bend import unbend
from texfilt.noise.cells import as_cells, halved
from texfilt.noise.clipping import is_piled, undo_clipping
from texfilt.noise.model import Curve, Noise

_BOX, _BOX_PASSES = 21, 3  # a near-Gaussian window, wide enough that little noise comes back
_STEEP = 0.25  # the slope of σ over brightness from which stabilising bends the mean visibly
# The mean magnitude of a signal under unit complex noise (Rice 1945). Near zero it is flat, and
# its inverse would blow up what noise is left. So the table skips that part, in a straight line.
_SIGNAL = np.append(0, np.geomspace(0.8, 200, 120))
_RICIAN_MEAN = np.sqrt(np.pi / 2) * special.hyp1f1(-0.5, 1, -(_SIGNAL**2) / 2)
_NEAR_FLOOR = 0.22  # of σ: three deviations of the mean of a cell that holds no signal
_ENOUGH_FLOOR = 0.05  # of the cells
_STEADY = 0.47  # with no signal, a tile's cells deviate by 0.517 ± 0.011 of their mean


def shows_signal(tiles: Array) -> bool:
    """Whether any tile is steadier than the magnitude of noise alone.

    If none is, the picture could as well be speckle, whose mean is its signal.
    """
    cells = as_cells(tiles)
    deviations, means = cells.std(axis=-1).mean(axis=-1), cells.mean(axis=(-2, -1))
    return bool((deviations < _STEADY * means).any())


def with_dark_bias(noise: Noise, kind: str, tiles: Array) -> Noise:
    """`kind` is none, clipped or rician, and `tiles` are (channels, tiles, 32, 32)."""

    def marked(curve: Curve, own: Array) -> Curve:
        black = None
        if kind == "clipped" and own.size:
            lowest = float(own.min())
            black = lowest if is_piled(own, lowest) else min(lowest, 0)
        if kind == "rician" and noise.source == "estimated" and curve.sigma and not noise.by_place:
            curve = replace(curve, sigma=_sigma_from_floor(own, curve.sigma))
        return replace(curve, black=black, is_rician=kind == "rician", bend=0)

    return replace(noise, curves=tuple(map(marked, noise.curves, tiles)))


def _sigma_from_floor(tiles: Array, sigma: float) -> float:
    """Where there is no signal, the mean gives σ far more exactly than the spread does."""
    found = halved(halved(halved(tiles))).ravel() / _RICIAN_MEAN[0]
    floor = sigma
    for _ in range(5):
        near = found[np.abs(found - floor) < _NEAR_FLOOR * floor]
        if near.size < _ENOUGH_FLOOR * found.size:
            return sigma
        floor = float(np.median(near))
    return floor if abs(floor / sigma - 1) < _NEAR_FLOOR / 2 else sigma


def undo_bias(restored: Array, noisy: Array, curve: Curve, gains: Array | float = 1) -> None:
    """Correct one restored channel, in place. `gains` are the level's factors by place."""
    if _steepness(curve):
        _keep_sums(restored, noisy, curve, gains)
    if curve.bend:
        unbend(restored, curve, gains)
    undo_clipping(restored, curve, gains)
    if curve.is_rician:
        mean = restored / (sigma := gains * curve.sigma)
        restored -= sigma * np.interp(mean, _RICIAN_MEAN, _RICIAN_MEAN - _SIGNAL)
        np.maximum(restored, 0, out=restored)


def margin(curve: Curve) -> int:
    """How far the correction reaches."""
    return _BOX_PASSES * (_BOX // 2) if _steepness(curve) else 0


def _steepness(curve: Curve) -> float:
    """From 0, where stabilising bends no mean, to 1."""
    slope = curve.sigma * np.ptp(np.sqrt(curve.shape)) / (curve.high - curve.low)
    return float(np.clip(2 * slope / _STEEP - 1, 0, 1))


def _keep_sums(restored: Array, noisy: Array, curve: Curve, gains: Array | float) -> None:
    """Few photons and speckle are far from Gaussian, so no inverse map is unbiased for them all.
    The local mean of what was removed is put back, in proportion to the noise."""
    deviation = gains * curve.deviation(restored)
    lost = _blurred(noisy - restored) / _blurred(deviation)
    # More than this is no bias, but an outlier beside it.
    restored += _steepness(curve) * deviation * np.clip(lost, -0.5, 0.5)


def _blurred(values: Array) -> Array:
    for _ in range(_BOX_PASSES):
        values = ndimage.uniform_filter(values, _BOX, axes=(-2, -1))
    return values
