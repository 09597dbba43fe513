"""The ways in which noise moves an image's mean: how each is noted in a model, and undone."""

from dataclasses import replace

import numpy as np
from scipy import ndimage, special

from texfilt.arrays import Array
from texfilt.noise.bend import unbend
from texfilt.noise.cells import as_cells, halved
from texfilt.noise.model import Curve, Noise

_PILE = 0.002  # noise puts this share of the pixels on one end value only if it is clipped there
_BOX, _BOX_PASSES = 21, 3  # a near-Gaussian window, wide enough that little noise comes back
_STEEP = 0.25  # the slope of σ over brightness from which stabilising bends the mean visibly
# Clipping unit noise turns a value that is x inside the limit into a mean of E[max(x + noise, 0)].
_INSIDE = np.linspace(0, 4, 81)
_CLIPPED_MEAN = _INSIDE * special.ndtr(_INSIDE) + np.exp(-(_INSIDE**2) / 2) / np.sqrt(2 * np.pi)
# The mean magnitude of a signal under unit complex noise (Rice 1945). Near zero it is flat, and
# its inverse would blow up what noise is left. So the table skips that part, in a straight line.
_SIGNAL = np.append(0, np.geomspace(0.8, 200, 120))
_RICIAN_MEAN = np.sqrt(np.pi / 2) * special.hyp1f1(-0.5, 1, -(_SIGNAL**2) / 2)
_NEAR_FLOOR = 0.22  # of σ: three deviations of the mean of a cell that holds no signal
_ENOUGH_FLOOR = 0.05  # of the cells
_STEADY = 0.47  # with no signal, a tile's cells deviate by 0.517 ± 0.011 of their mean


def is_piled(tiles: Array, end: float) -> bool:
    return bool(np.count_nonzero(tiles == end) > max(_PILE * tiles.size, 8))


def shows_signal(tiles: Array) -> bool:
    """Whether any tile is steadier than the magnitude of noise alone.

    If none is, the picture could as well be speckle, whose mean is its signal.
    """
    cells = as_cells(tiles)
    deviations, means = cells.std(axis=-1).mean(axis=-1), cells.mean(axis=(-2, -1))
    return bool((deviations < _STEADY * means).any())


def with_white_point(curve: Curve, tiles: Array) -> Curve:
    top = float(tiles.max())
    return replace(curve, clipped_at=top) if is_piled(tiles, top) else curve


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
    for limit, inwards in ((curve.clipped_at, -1), (curve.black, 1)):
        if limit is not None:
            sigma = gains * float(curve.deviation(np.array(limit)))
            _unclip(restored, limit, inwards * sigma)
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


def _unclip(restored: Array, limit: float, sigma: Array | float) -> None:
    """White paper under clipped noise has a grey mean. Give it the value that has that mean.

    `sigma` has the sign of the direction from the limit into the picture's values.
    """
    inside = (restored - limit) / sigma
    is_near = (inside > -1) & (inside < _CLIPPED_MEAN[-1])
    unclipped = np.interp(inside[is_near], _CLIPPED_MEAN, _INSIDE)
    restored[is_near] = limit + np.broadcast_to(sigma, restored.shape)[is_near] * unclipped
