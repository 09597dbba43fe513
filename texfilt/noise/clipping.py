"""Noise that was clipped at black or at white: how it is seen, and how its shift is undone."""

from dataclasses import replace

import numpy as np
from scipy import special

from texfilt.arrays import Array
from texfilt.noise.model import Curve

_PILE = 0.002  # noise puts this share of the pixels on one end value only if it is clipped there
# Clipping unit noise turns a value that is x inside the limit into a mean of E[max(x + noise, 0)].
_INSIDE = np.linspace(0, 4, 81)
_CLIPPED_MEAN = _INSIDE * special.ndtr(_INSIDE) + np.exp(-(_INSIDE**2) / 2) / np.sqrt(2 * np.pi)
_NEWTON_STEPS, _LEAST_SLOPE = 3, 0.3  # the slope bounds how far an error in the mean is blown up


def is_piled(tiles: Array, end: float) -> bool:
    return bool(np.count_nonzero(tiles == end) > max(_PILE * tiles.size, 8))


def fills_range(tiles: Array, sigma: float) -> bool:
    """Whether noise is clipped at both ends at once, which hides how it follows brightness."""
    is_clipped = is_piled(tiles, tiles.min()) and is_piled(tiles, tiles.max())
    return is_clipped and bool(np.ptp(tiles) < 2 * sigma)


def with_white_point(curve: Curve, tiles: Array) -> Curve:
    top = float(tiles.max())
    return replace(curve, clipped_at=top) if is_piled(tiles, top) else curve


def undo_clipping(restored: Array, curve: Curve, gains: Array | float) -> None:
    """In place. `gains` are the level's factors by place."""
    white, black = curve.clipped_at, curve.black
    ends = [
        (limit, inwards * float(curve.deviation(np.array(limit))))
        for limit, inwards in ((white, -1), (black, 1))
        if limit is not None
    ]
    reach = _INSIDE[-1] * min((abs(sigma) for _, sigma in ends), default=0)
    if white is not None and black is not None and white - black < reach:
        _unclip_both(restored, [(limit, gains * sigma) for limit, sigma in ends])
        return
    for limit, sigma in ends:
        _unclip(restored, limit, gains * sigma)


def _unclip_both(restored: Array, ends: list[tuple[float, Array | float]]) -> None:
    """Noise that reaches from white to black is clipped at both, whose shifts partly cancel."""
    (white, _), (black, _) = ends
    mean = restored.copy()
    for _ in range(_NEWTON_STEPS):
        excess, slope = restored - mean, np.ones_like(mean)
        for limit, sigma in ends:
            inside = (restored - limit) / sigma
            excess += sigma * np.interp(inside, _INSIDE, _CLIPPED_MEAN - _INSIDE)
            slope -= special.ndtr(-inside)
        np.clip(restored - excess / np.maximum(slope, _LEAST_SLOPE), black, white, out=restored)


def _unclip(restored: Array, limit: float, sigma: Array | float) -> None:
    """White paper under clipped noise has a grey mean. Give it the value that has that mean.

    `sigma` has the sign of the direction from the limit into the picture's values.
    """
    inside = (restored - limit) / sigma
    is_near = (inside > -1) & (inside < _CLIPPED_MEAN[-1])
    unclipped = np.interp(inside[is_near], _CLIPPED_MEAN, _INSIDE)
    restored[is_near] = limit + np.broadcast_to(sigma, restored.shape)[is_near] * unclipped
