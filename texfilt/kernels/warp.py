"""A plane, read at places that a flow points to.

A flow is (2, height, width): how far down, and how far right, each pixel has gone.
"""

import numpy as np
from numpy import float32

from texfilt.arrays import Array
from texfilt.kernels.jit import inline, kernel

ONE, HALF = float32(1), float32(0.5)
_BORDER = 2  # pixels that a cubic reads beyond its place


def warp(plane: Array, flow: Array) -> Array:
    """By Catmull-Rom interpolation. Beyond its border, the plane repeats its edge."""
    result = np.empty(flow.shape[1:], np.float32)
    _warp(np.pad(plane.astype(np.float32, copy=False), _BORDER, "edge"), flow, result)
    return result


def warp_nearest(plane: Array, flow: Array) -> Array:
    """Whole pixels are moved, so white noise stays white."""
    result = np.empty(flow.shape[1:], np.float32)
    _warp_nearest(np.ascontiguousarray(plane, np.float32), flow, result)
    return result


@inline
def _within(place: float32, length: int) -> float32:
    return min(max(place, float32(0)), float32(length - 1))


@inline
def _cubic(before: float32, low: float32, high: float32, after: float32, t: float32) -> float32:
    rise, leaving, arriving = high - low, HALF * (high - before), HALF * (after - low)
    return low + t * (rise + (ONE - t) * ((ONE - t) * (leaving - rise) + t * (rise - arriving)))


@inline
def _along(row: Array, x: int, t: float32) -> float32:
    return _cubic(row[x - 1], row[x], row[x + 1], row[x + 2], t)


@kernel
def _warp(padded: Array, flow: Array, result: Array) -> None:
    height, width = result.shape
    for y in range(height):
        for x in range(width):
            down = _within(float32(y) + flow[0, y, x], height) + float32(_BORDER)
            right = _within(float32(x) + flow[1, y, x], width) + float32(_BORDER)
            i, j = int(down), int(right)
            t = right - float32(j)
            result[y, x] = _cubic(
                _along(padded[i - 1], j, t),
                _along(padded[i], j, t),
                _along(padded[i + 1], j, t),
                _along(padded[i + 2], j, t),
                down - float32(i),
            )


@kernel
def _warp_nearest(plane: Array, flow: Array, result: Array) -> None:
    height, width = result.shape
    for y in range(height):
        for x in range(width):
            down = _within(float32(y) + flow[0, y, x], height)
            right = _within(float32(x) + flow[1, y, x], width)
            result[y, x] = plane[int(down + HALF), int(right + HALF)]
