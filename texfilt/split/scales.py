"""Any scale from a splitter that knows only one: a filter for less, and halving for more."""

import math
from collections.abc import Callable

import numpy as np

from texfilt.arrays import Array

NATIVE_SCALE = 12  # pixels: the longest period that both splitters take for texture
_REACH = 4  # scales, beyond which a pixel has no visible influence
# The deviation, in scales, of the Gaussian that is twice taken out. That leaves 92% of a period of
# one scale, and 3% of a period of four.
_CUT_OFF = 0.4
_SMALLEST = 8  # pixels each way, under which nothing can be seen to repeat

Splitter = Callable[[Array], Array]


def margin(scale: float) -> int:
    return math.ceil(_REACH * max(scale, NATIVE_SCALE))


def texture(plane: Array, scale: float, splitter: Splitter) -> Array:
    """Of a float32 plane whose range is about 1."""
    from texfilt.kernels.resizing import doubled, halved

    found = splitter(plane)
    if scale < NATIVE_SCALE:
        return _without_slow(_without_slow(found, scale), scale)
    if scale == NATIVE_SCALE or min(plane.shape) < 2 * _SMALLEST:
        return found
    # The splitter takes only part of a period that is a little too long for it. So the half-size
    # plane is split afresh, and its answer replaces what the two have in common.
    wider = texture(halved(plane), scale / 2, splitter)
    return found + _sharpened(doubled(wider - halved(found), plane.shape))


def shading(plane: Array) -> Array:
    """What is left at a scale larger than the picture: the quadratic surface nearest to it."""
    down, across = (
        np.linalg.qr(np.vander(np.linspace(-1, 1, length), min(length, 3)))[0]
        for length in plane.shape
    )
    weights = np.einsum("ix,xj->ij", np.einsum("yi,yx->ix", down, plane), across)
    return np.einsum("yj,xj->yx", np.einsum("yi,ij->yj", down, weights), across).astype(np.float32)


def _without_slow(plane: Array, scale: float) -> Array:
    from scipy import ndimage

    return plane - ndimage.gaussian_filter(plane, _CUT_OFF * scale)


def _sharpened(plane: Array) -> Array:
    """Halving and doubling blur by a variance of one pixel, which this takes back."""
    from texfilt.kernels.local_mean import local_mean

    return plane + 1.5 * (plane - local_mean(plane, 3))
