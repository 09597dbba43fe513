"""A small Gaussian blur, for flows that look for edges in a smoothed image."""

import numpy as np
from numpy import float32

from texfilt.arrays import Array
from texfilt.kernels.flows.grid import mirror_ghosts, shifted
from texfilt.kernels.jit import helper

ONE, HALF, TWO = float32(1), float32(0.5), float32(2)


@helper
def blur(u: Array, out: Array, spare: Array, width: int, deviation: float32) -> None:
    _along(u, spare, width, 0, 1, deviation)
    _along(spare, out, width, 1, 0, deviation)


@helper
def _along(u: Array, out: Array, width: int, down: int, right: int, deviation: float32) -> None:
    """Five taps of a Gaussian along one axis."""
    variance = max(deviation * deviation, float32(0.03))  # less would make denormal numbers
    near, far = np.exp(-HALF / variance), np.exp(-TWO / variance)
    scale = ONE / (ONE + TWO * (near + far))
    before, after = shifted(u, width, -down, -right), shifted(u, width, down, right)
    first, last = shifted(u, width, -2 * down, -2 * right), shifted(u, width, 2 * down, 2 * right)
    centre, result = shifted(u, width, 0, 0), shifted(out, width, 0, 0)
    for i in range(len(result)):
        result[i] = scale * (centre[i] + near * (before[i] + after[i]) + far * (first[i] + last[i]))
    mirror_ghosts(out, width)
