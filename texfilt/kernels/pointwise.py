"""Formulas of one pixel, in one pass. On a large plane, each of NumPy's passes waits for memory.

Each overwrites a float32 plane that its caller has just made, and returns it.
"""

import numpy as np
from numpy import float32

from texfilt.arrays import Array
from texfilt.kernels.jit import kernel

_ZERO, _ONE = float32(0), float32(1)


def ramp(plane: Array, between: tuple[float, float], ends: tuple[float, float]) -> Array:
    """As `np.interp` through two points."""
    _ramp(plane, *map(float32, (*between, *ends)))
    return plane


def compressed_gap(values: Array, plane: Array, knee: float, limit: float) -> Array:
    """`values` less `plane`. From about the `knee`, it grows only as a root, up to the `limit`."""
    _compress(np.require(values, float32, ["C", "W"]), plane, float32(knee), float32(limit))
    return plane


@kernel
def _ramp(plane: Array, low: float32, high: float32, first: float32, last: float32) -> None:
    scale = _ONE / (high - low)
    for y in range(len(plane)):
        row = plane[y]
        for x in range(len(row)):
            row[x] = first + (last - first) * min(max((row[x] - low) * scale, _ZERO), _ONE)


@kernel
def _compress(values: Array, plane: Array, knee: float32, limit: float32) -> None:
    scale = _ONE / knee
    for y in range(len(plane)):
        own, row = values[y], plane[y]
        for x in range(len(row)):
            gap = own[x] - row[x]
            row[x] = min(max(gap / np.sqrt(_ONE + scale * abs(gap)), -limit), limit)
