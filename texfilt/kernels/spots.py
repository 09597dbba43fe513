"""Find the pixels of a plane that are sharper than any lens could draw them."""

from typing import NamedTuple

import numpy as np
from numpy import float32

from texfilt.arrays import Array
from texfilt.kernels.jit import helper, kernel

REACH = 4  # of the square in which the noise is measured
ZERO, HALF, ONE = float32(0), float32(0.5), float32(1)
# Of a Gaussian 2 pixels wide at half its height, no pixel is over twice the geometric mean of its
# two neighbours along an axis. This leaves a margin.
_SHARPEST = float32(2.6)
_SLACK = float32(1.5)  # σ, by which noise may have lowered a neighbour
_PROMINENT = float32(2.5)  # times the least σ; a quick first test, which few pixels pass
_LONE_SIGMAS, _RIDGE_SIGMAS = float32(4), float32(8)


class Peaks(NamedTuple):
    """For each pixel, zero unless it is too sharp."""

    heights: Array  # over its surroundings; negative for a pit
    sigmas: Array  # of the noise around it
    skirts: Array  # how far its four neighbours are raised, as a share of its height
    is_lone: Array  # it passes all but one of its neighbours, and is no part of a line

    @property
    def is_ridge(self) -> Array:
        return (self.heights > 0) & ~self.is_lone


def find_peaks(plane: Array, least_sigma: float, with_ridges: bool) -> Peaks:
    """Ridges are bright, and too sharp in just one direction."""
    framed = np.pad(plane.astype(np.float32, copy=False), REACH, "reflect")
    heights, sigmas, skirts = np.zeros((3, *plane.shape), np.float32)
    peaks = Peaks(heights, sigmas, skirts, np.zeros(plane.shape, bool))
    scratch = (
        np.empty(plane.shape[1], np.float32),
        np.empty(4 * REACH * (2 * REACH + 1), np.float32),
    )
    _find(framed, float32(least_sigma), with_ridges, *peaks, *scratch)
    return peaks


@helper
def _prominences(above: Array, own: Array, below: Array, result: Array) -> None:
    """How far each pixel passes all but one of its neighbours, less half of their spread."""
    for x in range(len(result)):
        high, second = max(own[x], own[x + 2]), min(own[x], own[x + 2])
        low, second_low = second, high
        for value in (above[x], above[x + 1], above[x + 2], below[x], below[x + 1], below[x + 2]):
            second, high = max(second, min(high, value)), max(high, value)
            second_low, low = min(second_low, max(low, value)), min(low, value)
        beyond = max(own[x + 1] - second, second_low - own[x + 1])
        result[x] = beyond - HALF * (second - second_low)


@helper
def _sigma_around(framed: Array, y: int, x: int, steps: Array) -> float32:
    """From the steps between neighbours, without those of edges, stars and other spots.

    `y` and `x` are the square's first corner.
    """
    count, total = 0, ZERO
    for i in range(2 * REACH + 1):
        for j in range(2 * REACH):
            steps[count] = abs(framed[y + i, x + j + 1] - framed[y + i, x + j])
            steps[count + 1] = abs(framed[y + j + 1, x + i] - framed[y + j, x + i])
            total += steps[count] + steps[count + 1]
            count += 2
    mean = total / float32(count)
    for _ in range(4):
        total, kept, limit = ZERO, ZERO, float32(3.5) * mean
        for step in steps:
            total += step if step <= limit else ZERO
            kept += float32(step <= limit)
        mean = total / kept
    return float32(0.91) * mean


@helper
def _background(framed: Array, y: int, x: int, ring: Array) -> float32:
    """The median of the sixteen pixels that lie two away. They are left sorted in `ring`."""
    for i in range(4):
        ring[i], ring[4 + i] = framed[y - 2, x - 2 + i], framed[y - 2 + i, x + 2]
        ring[8 + i], ring[12 + i] = framed[y + 2, x + 2 - i], framed[y + 2 - i, x - 2]
    for i in range(1, 16):
        for j in range(i, 0, -1):
            ring[j - 1], ring[j] = min(ring[j - 1], ring[j]), max(ring[j - 1], ring[j])
    return HALF * (ring[7] + ring[8])


@helper
def _excess(
    framed: Array, y: int, x: int, base: float32, sign: float32, sigma: float32
) -> tuple[float32, float32]:
    """How far a pixel passes the most that its neighbours allow: along both axes, and along one."""
    own, slack = sign * (framed[y, x] - base), _SLACK * sigma
    west, east = sign * (framed[y, x - 1] - base), sign * (framed[y, x + 1] - base)
    north, south = sign * (framed[y - 1, x] - base), sign * (framed[y + 1, x] - base)
    across = _SHARPEST * np.sqrt((max(west, ZERO) + slack) * (max(east, ZERO) + slack))
    down = _SHARPEST * np.sqrt((max(north, ZERO) + slack) * (max(south, ZERO) + slack))
    return own - max(across, down), own - min(across, down)


@kernel
def _find(
    framed: Array,
    least_sigma: float32,
    with_ridges: bool,
    heights: Array,
    sigmas: Array,
    skirts: Array,
    is_lone: Array,
    prominences: Array,
    scratch: Array,
) -> None:
    for row in range(len(heights)):
        y, start = row + REACH, REACH - 1
        _prominences(framed[y - 1, start:], framed[y, start:], framed[y + 1, start:], prominences)
        for column in range(heights.shape[1]):
            x = column + REACH
            own, stands_out = framed[y, x], prominences[column] > _PROMINENT * least_sigma
            west, east, north, south = (
                framed[y, x - 1],
                framed[y, x + 1],
                framed[y - 1, x],
                framed[y + 1, x],
            )
            steepest = own - min(min(west, east), min(north, south))
            if not (stands_out or (with_ridges and steepest > _RIDGE_SIGMAS * least_sigma)):
                continue
            base = _background(framed, y, x, scratch)
            sign, least = float32(1 if own > base else -1), scratch[0]
            lone = stands_out and _excess(framed, y, x, base, sign, least_sigma)[0] > 0
            # On a star's flank the median is no background, and the darkest of the ring is.
            ridge = (
                with_ridges and sign > 0 and _excess(framed, y, x, least, ONE, least_sigma)[1] > 0
            )
            if not (lone or ridge):
                continue
            height, sigma = (
                sign * (own - base),
                max(_sigma_around(framed, row, column, scratch), least_sigma),
            )
            lone = (
                lone
                and height > _LONE_SIGMAS * sigma
                and _excess(framed, y, x, base, sign, sigma)[0] > 0
            )
            ridge = (
                ridge
                and height > _RIDGE_SIGMAS * sigma
                and _excess(framed, y, x, least, ONE, sigma)[1] > 0
            )
            if lone or ridge:
                skirt = (west + east + north + south) / float32(4) - base
                heights[row, column], sigmas[row, column] = sign * height, sigma
                skirts[row, column], is_lone[row, column] = sign * skirt / height, lone
