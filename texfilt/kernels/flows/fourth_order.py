"""The fourth-order flow of Lysaker, Lundervold and Tai (LLT)."""

import numpy as np
from numpy import float32

from texfilt.arrays import Array
from texfilt.kernels.flows.grid import GHOSTS, mirror_ghosts, shifted
from texfilt.kernels.jit import helper, inline, kernel

ZERO, ONE, TWO = float32(0), float32(1), float32(2)


@inline
def _second(before: float32, here: float32, after: float32) -> float32:
    return before + after - TWO * here


@helper
def _unit_hessian(u: Array, xx: Array, yy: Array, xy: Array, width: int, epsilon: float32) -> None:
    north, south = shifted(u, width, -1, 0), shifted(u, width, 1, 0)
    west, east = shifted(u, width, 0, -1), shifted(u, width, 0, 1)
    centre, corner = shifted(u, width, 0, 0), shifted(u, width, 1, 1)
    across, down = shifted(xx, width, 0, 0), shifted(yy, width, 0, 0)
    mixed = shifted(xy, width, 0, 0)
    for i in range(len(centre)):
        uxx, uyy = _second(west[i], centre[i], east[i]), _second(north[i], centre[i], south[i])
        uxy = corner[i] - east[i] - south[i] + centre[i]
        scale = ONE / np.sqrt(epsilon * epsilon + uxx * uxx + uyy * uyy + TWO * uxy * uxy)
        across[i], down[i], mixed[i] = uxx * scale, uyy * scale, uxy * scale
    mirror_ghosts(xx, width)
    mirror_ghosts(yy, width)
    # The mixed term lies between pixels, and is zero on the border of a mirrored image.
    for row in range(len(xy) // width):
        xy[row * width + GHOSTS - 1] = ZERO


@kernel
def llt_step(
    u: Array,
    out: Array,
    width: int,
    target: Array,
    xx: Array,
    yy: Array,
    xy: Array,
    epsilon: float32,
    pull: float32,
    time_step: float32,
) -> None:
    """u_t = -Σ (u_ab / |D²u|_ε)_ba + pull (target-u). xx, yy and xy are zeroed scratch."""
    _unit_hessian(u, xx, yy, xy, width, epsilon)
    west, across, east = (
        shifted(xx, width, 0, -1),
        shifted(xx, width, 0, 0),
        shifted(xx, width, 0, 1),
    )
    north, down, south = (
        shifted(yy, width, -1, 0),
        shifted(yy, width, 0, 0),
        shifted(yy, width, 1, 0),
    )
    north_west, north_east = shifted(xy, width, -1, -1), shifted(xy, width, -1, 0)
    south_west, south_east = shifted(xy, width, 0, -1), shifted(xy, width, 0, 0)
    centre, result = shifted(u, width, 0, 0), shifted(out, width, 0, 0)
    targets = shifted(target, width, 0, 0)
    for i in range(len(result)):
        bend = _second(west[i], across[i], east[i]) + _second(north[i], down[i], south[i])
        bend += TWO * (south_east[i] + north_west[i] - south_west[i] - north_east[i])
        result[i] = centre[i] + time_step * (pull * (targets[i] - centre[i]) - bend)
    mirror_ghosts(out, width)
