"""Means and sums over squares of pixels. SciPy's take longer than a layer of the network.

Every sum is made afresh: a running one would carry a huge value's rounding along.
"""

import numpy as np
from numpy import float32

from texfilt.arrays import Array
from texfilt.kernels.jit import helper, inline, kernel


def local_mean(plane: Array, side: int) -> Array:
    """`side` is odd, and the plane is mirrored beyond its border."""
    result = np.empty(plane.shape, np.float32)
    line = np.empty(plane.shape[1] + side - 1, np.float32)
    _fill(np.require(plane, np.float32, ["C", "W"]), side, line, result)
    return result


def tent_mean(plane: Array, side: int) -> Array:
    """Two means in a row, which leave no trace of the square."""
    return local_mean(local_mean(plane, side), side)


def patch_sums(plane: Array, side: int) -> Array:
    """Replace each pixel with the sum of the square whose top left corner it is."""
    _sum_in_place(plane, side, np.zeros(plane.shape[1] + side, np.float32))
    return plane


@helper
def _mirrored(index: int, length: int) -> int:
    index %= 2 * length
    return min(index, 2 * length - 1 - index)


@helper
def _add(source: Array, target: Array) -> None:
    for i in range(len(target)):
        target[i] += source[i]


@helper
def _add_four(a: Array, b: Array, c: Array, d: Array, target: Array) -> None:
    """In one loop, since storing a sum takes longer than adding to it."""
    for i in range(len(target)):
        target[i] += (a[i] + b[i]) + (c[i] + d[i])


@helper
def _set(source: Array, target: Array) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@inline
def _row(plane: Array, y: int) -> Array:
    return plane[_mirrored(y, len(plane))]


@helper
def _sum_along(line: Array, side: int, row: Array) -> None:
    _set(line, row)
    for at in range(1, side - 3, 4):
        _add_four(line[at:], line[at + 1 :], line[at + 2 :], line[at + 3 :], row)
    for at in range(side - (side - 1) % 4, side):
        _add(line[at:], row)


@kernel
def _fill(plane: Array, side: int, line: Array, result: Array) -> None:
    (height, width), reach = plane.shape, side // 2
    columns, scale = line[reach : reach + width], float32(1 / side**2)
    for y in range(height):
        top, stop = y - reach, y + reach + 1
        _set(_row(plane, top), columns)
        for at in range(top + 1, stop - 3, 4):
            a, b = _row(plane, at), _row(plane, at + 1)
            _add_four(a, b, _row(plane, at + 2), _row(plane, at + 3), columns)
        for at in range(stop - (side - 1) % 4, stop):
            _add(_row(plane, at), columns)
        for gap in range(1, reach + 1):
            line[reach - gap] = columns[_mirrored(-gap, width)]
            line[reach + width - 1 + gap] = columns[_mirrored(width - 1 + gap, width)]
        row = result[y]
        _sum_along(line, side, row)
        for x in range(width):
            row[x] *= scale


@kernel
def _sum_in_place(plane: Array, side: int, line: Array) -> None:
    columns = line[: plane.shape[1]]
    for y in range(len(plane)):
        _set(plane[y], columns)
        for below in range(y + 1, min(y + side, len(plane))):
            _add(plane[below], columns)
        _sum_along(line, side, plane[y])
