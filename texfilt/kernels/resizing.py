"""A plane at half its size, and at twice its size."""

import numpy as np
from numpy import float32

from texfilt.arrays import Array
from texfilt.kernels.jit import kernel

_NEAR, _FAR = float32(0.75), float32(0.25)


def halved(plane: Array) -> Array:
    """The means of 2 by 2 pixels. An odd last row or column counts twice."""
    result = np.empty([-(-length // 2) for length in plane.shape], np.float32)
    _halve(np.require(plane, np.float32, ["C", "W"]), result)
    return result


def doubled(plane: Array, shape: tuple[int, ...]) -> Array:
    """Linear interpolation, back to the `shape` that was halved."""
    result = np.empty([2 * length for length in plane.shape], np.float32)
    _double(np.pad(plane.astype(np.float32, copy=False), 1, "edge"), result)
    return result[: shape[0], : shape[1]]


@kernel
def _halve(plane: Array, result: Array) -> None:
    height, width = plane.shape
    for y in range(len(result)):
        upper, lower, row = plane[2 * y], plane[min(2 * y + 1, height - 1)], result[y]
        row[-1] = (upper[-1] + lower[-1]) * float32(0.5)
        for x in range(width // 2):
            row[x] = (upper[2 * x] + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1]) * _FAR


@kernel
def _double(framed: Array, result: Array) -> None:
    for y in range(len(result)):
        near, far, row = framed[y // 2 + 1], framed[y // 2 + 2 * (y & 1)], result[y]
        for x in range(len(row) // 2):
            centre = _NEAR * (_NEAR * near[x + 1] + _FAR * far[x + 1])
            row[2 * x] = centre + _FAR * (_NEAR * near[x] + _FAR * far[x])
            row[2 * x + 1] = centre + _FAR * (_NEAR * near[x + 2] + _FAR * far[x + 2])
