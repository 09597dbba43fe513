"""Filters that depend only on the size of a frequency."""

import numpy as np
from numpy import float32

from texfilt.arrays import Array
from texfilt.kernels.jit import kernel


def scale_by_radius(cosines: Array, gains: Array) -> Array:
    """The cosine transforms of some planes, times `gains`. They may be overwritten.

    `gains` are spaced evenly from 0 to 1 cycle a pixel, and the nearest is taken.
    """
    height, width = cosines.shape[-2:]
    down, right = (np.arange(n, dtype=float32) * (len(gains) / (2 * n)) for n in (height, width))
    planes = np.require(cosines, float32, ["C", "W"]).reshape(-1, height, width)
    _scale(planes, down**2, right**2, gains.astype(float32), np.empty(width, np.uint16))
    return planes.reshape(cosines.shape)


@kernel
def _scale(planes: Array, down: Array, right: Array, gains: Array, places: Array) -> None:
    for y in range(len(down)):
        for x in range(len(right)):
            places[x] = np.int32(np.sqrt(down[y] + right[x]) + float32(0.5))
        for plane in range(len(planes)):
            row = planes[plane, y]
            for x in range(len(row)):
                row[x] *= gains[places[x]]
