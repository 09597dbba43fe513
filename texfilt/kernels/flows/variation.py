"""Total variation: its gradient flow, by explicit steps."""

import numpy as np
from numpy import float32

from texfilt.arrays import Array
from texfilt.kernels.flows.grid import mirror_ghosts, shifted
from texfilt.kernels.jit import approximating, inline, kernel

QUARTER = float32(0.25)


@inline
def _unit(along: float32, across: float32, floor: float32) -> float32:
    across *= QUARTER
    return along / np.sqrt(floor + along * along + across * across)


@approximating
def _curvature(u: Array, out: Array, width: int, epsilon: float32) -> None:
    north, south = shifted(u, width, -1, 0), shifted(u, width, 1, 0)
    west, east = shifted(u, width, 0, -1), shifted(u, width, 0, 1)
    north_west, north_east = shifted(u, width, -1, -1), shifted(u, width, -1, 1)
    south_west, south_east = shifted(u, width, 1, -1), shifted(u, width, 1, 1)
    centre, result = shifted(u, width, 0, 0), shifted(out, width, 0, 0)
    floor = epsilon * epsilon
    for i in range(len(result)):
        here, down, right = centre[i], south[i] - north[i], east[i] - west[i]
        result[i] = (
            _unit(east[i] - here, down + south_east[i] - north_east[i], floor)
            + _unit(west[i] - here, down + south_west[i] - north_west[i], floor)
            + _unit(south[i] - here, right + south_east[i] - south_west[i], floor)
            + _unit(north[i] - here, right + north_east[i] - north_west[i], floor)
        )


@kernel
def curvature(u: Array, out: Array, width: int, epsilon: float32) -> None:
    """D(u) = div(∇u / √(ε² + |∇u|²)), with each flux taken halfway between two pixels."""
    _curvature(u, out, width, epsilon)
    mirror_ghosts(out, width)


@kernel
def variation_step(
    u: Array,
    out: Array,
    width: int,
    target: Array,
    weight: Array,
    epsilon: float32,
    pull: float32,
    time_step: float32,
) -> None:
    """u_t = D(u) + pull weight (target-u), where `weight` varies over the image."""
    _curvature(u, out, width, epsilon)
    centre, result = shifted(u, width, 0, 0), shifted(out, width, 0, 0)
    targets, weights = shifted(target, width, 0, 0), shifted(weight, width, 0, 0)
    for i in range(len(result)):
        flow = result[i] + pull * weights[i] * (targets[i] - centre[i])
        result[i] = centre[i] + time_step * flow
    mirror_ghosts(out, width)
