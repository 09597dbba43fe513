"""Minimise ∫|∇u| + λ/2 ∫(u-I)² by the accelerated method of Chambolle and Pock 2011."""

import math

import numpy as np
from numpy import float32

from texfilt.arrays import Array
from texfilt.kernels.flows.grid import GHOSTS, interior, mirror_ghosts, shifted, with_ghosts
from texfilt.kernels.flows.volumes import VolumeProblem, weights_of
from texfilt.kernels.jit import kernel
from texfilt.threads import checkpoint, parallel

ZERO, ONE = float32(0), float32(1)
_WEAKEST_FIDELITY = 0.01  # for an image with less power than the constraint asks for
_BAND_PIXELS, _BAND_OVER_OVERLAP = 1 << 17, 8  # a band fits the cache, and repeats few rows


class _PlaneProblem:
    """The steps of `solve`, for a plane."""

    norm = 8.0  # of the gradient, squared

    def __init__(self, image: Array) -> None:
        grid = with_ghosts(image)
        self._shape, self._noisy = grid.shape, grid.ravel()
        self._u, self._ahead = self._noisy.copy(), self._noisy.copy()
        self._field = np.zeros_like(self._noisy), np.zeros_like(self._noisy)

    @property
    def u(self) -> Array:
        return interior(self._u.reshape(self._shape))

    def climb(self, step: float) -> None:
        _dual_step(self._ahead, *self._field, self._shape[1], float32(step))

    def squared_reach(self, step: float) -> float:
        return _squared_reach(self._u, self._shape[1], self._noisy, *self._field, float32(step))

    def descend(self, step: float, pull: float, momentum: float) -> None:
        constants = float32(step), float32(pull), float32(momentum)
        _primal_step(self._u, self._ahead, self._shape[1], self._noisy, *self._field, *constants)


def solve(
    image: Array,
    iterations: int,
    fidelity: float,
    power: float = 0,
    voxel: tuple[float, float, float] = (1, 1, 1),
) -> tuple[Array, float]:
    """The minimiser and its λ, for a plane or a volume. Given `power`, λ moves until the
    residue's mean square is that."""
    problem = _PlaneProblem(image) if image.ndim == 2 else VolumeProblem(image, weights_of(voxel))
    step = 1 / fidelity
    for _ in range(iterations):
        checkpoint()
        problem.climb(1 / (problem.norm * step))
        if power:
            # The λ whose step lands on the constraint.
            reach = problem.squared_reach(step) / image.size
            fidelity = max((math.sqrt(reach / power) - 1) / step, _WEAKEST_FIDELITY)
        momentum = 1 / math.sqrt(1 + fidelity * step)
        problem.descend(step, fidelity, momentum)
        step *= momentum
    return problem.u, fidelity


def solve_in_bands(plane: Array, iterations: int, fidelity: float) -> Array:
    """The same minimiser, more quickly if the iterations are few. Each reaches one row further."""
    most = len(plane) // (_BAND_OVER_OVERLAP * iterations)
    count = max(min(plane.size // _BAND_PIXELS, most), 1)
    result = np.empty(plane.shape, np.float32)

    def solve_band(index: int) -> None:
        top, bottom = (len(plane) * at // count for at in (index, index + 1))
        start = max(top - iterations, 0)
        solved = solve(plane[start : bottom + iterations], iterations, fidelity)[0]
        result[top:bottom] = solved[top - start : bottom - start]

    list(parallel(solve_band, range(count)))
    return result


@kernel
def _dual_step(ahead: Array, px: Array, py: Array, width: int, step: float32) -> None:
    """Climb along ∇ahead, then project (px, py) back into the unit disc."""
    centre = shifted(ahead, width, 0, 0)
    east, south = shifted(ahead, width, 0, 1), shifted(ahead, width, 1, 0)
    across, down = shifted(px, width, 0, 0), shifted(py, width, 0, 0)
    for i in range(len(centre)):
        x, y = across[i] + step * (east[i] - centre[i]), down[i] + step * (south[i] - centre[i])
        shrink = ONE / np.sqrt(max(ONE, x * x + y * y))
        across[i], down[i] = x * shrink, y * shrink
    for row in range(len(px) // width):  # no flux enters from the left
        px[row * width + GHOSTS - 1] = ZERO


@kernel
def _squared_reach(
    u: Array, width: int, image: Array, px: Array, py: Array, step: float32
) -> float:
    """How far from the image a step with no fidelity term would land."""
    total = 0.0
    for row in range(GHOSTS, len(u) // width - GHOSTS):
        at = row * width + GHOSTS
        centre, noisy, part = u[at:], image[at:], ZERO
        across, west, down, north = px[at:], px[at - 1 :], py[at:], py[at - width :]
        for i in range(width - 2 * GHOSTS):
            gap = centre[i] - noisy[i] + step * (across[i] - west[i] + down[i] - north[i])
            part += gap * gap
        total += float(part)
    return total


@kernel
def _primal_step(
    u: Array,
    ahead: Array,
    width: int,
    image: Array,
    px: Array,
    py: Array,
    step: float32,
    pull: float32,
    momentum: float32,
) -> None:
    """Descend along div p, implicitly in the fidelity term, and extrapolate into `ahead`."""
    centre, result = shifted(u, width, 0, 0), shifted(ahead, width, 0, 0)
    across, west = shifted(px, width, 0, 0), shifted(px, width, 0, -1)
    down, north = shifted(py, width, 0, 0), shifted(py, width, -1, 0)
    noisy = shifted(image, width, 0, 0)
    damping = ONE / (ONE + step * pull)
    for i in range(len(centre)):
        divergence = across[i] - west[i] + down[i] - north[i]
        change = damping * step * (divergence + pull * (noisy[i] - centre[i]))
        centre[i] += change
        result[i] = centre[i] + momentum * change
    mirror_ghosts(ahead, width)
