"""Total variation and Perona–Malik diffusion in three dimensions, with no flux through the border.

Volumes are (depth, height, width). `weights` are the reciprocals of the spacing along those axes.
"""

import functools

import numpy as np
from numpy import float32

from texfilt.arrays import Array
from texfilt.kernels.jit import approximating, helper, inline, kernel
from texfilt.threads import checkpoint, in_runs

ZERO, ONE = float32(0), float32(1)
Weights = tuple[float32, float32, float32]


def weights_of(voxel: tuple[float, float, float]) -> Weights:
    """Lengths count in the finest spacing, as they count in pixels on a plane."""
    down, rows, columns = (float32(min(voxel) / size) for size in voxel)
    return down, rows, columns


def step_scale(weights: Weights) -> float:
    """What keeps a time step that is stable on a plane stable in this volume."""
    return min(2 / float(np.sum(np.square(weights))), 1)


@inline
def _unit(z: float32, y: float32, x: float32, floor: float32, least: float32) -> float32:
    return ONE / np.sqrt(max(least, floor + z * z + y * y + x * x))


@approximating
def _climb_row(
    here: Array, below: Array, south: Array, field: Array, w: Weights, keep: float32, floor: float32
) -> None:
    pz, py, px, last = field[0], field[1], field[2], len(here) - 1
    east = here[1:]
    for i in range(last):
        z, y = (
            keep * pz[i] + w[0] * (below[i] - here[i]),
            keep * py[i] + w[1] * (south[i] - here[i]),
        )
        x = keep * px[i] + w[2] * (east[i] - here[i])
        scale = _unit(z, y, x, floor, keep)
        pz[i], py[i], px[i] = z * scale, y * scale, x * scale
    z = keep * pz[last] + w[0] * (below[last] - here[last])
    y = keep * py[last] + w[1] * (south[last] - here[last])
    scale = _unit(z, y, ZERO, floor, keep)
    pz[last], py[last] = z * scale, y * scale


@kernel
def _climb(
    u: Array, field: Array, weights: Weights, keep: float32, floor: float32, first: int, stop: int
) -> None:
    """With `keep` 1, add ∇u to the field and project it into the unit ball. With `keep` 0, set
    it to ∇u / √(floor + |∇u|²). The field is (depth, height, 3, width)."""
    depth, height, _ = u.shape
    for z in range(first, stop):
        for y in range(height):
            below, south = u[min(z + 1, depth - 1), y], u[z, min(y + 1, height - 1)]
            _climb_row(u[z, y], below, south, field[z, y], weights, keep, floor)


@helper
def _divergence(field: Array, z: int, y: int, w: Weights, out: Array) -> None:
    pz, py, px = field[z, y, 0], field[z, y, 1], field[z, y, 2]
    above, north = field[max(z - 1, 0), y, 0], field[z, max(y - 1, 0), 1]
    from_above, from_north = w[0] if z else ZERO, w[1] if y else ZERO
    for i in range(len(out)):
        out[i] = w[0] * pz[i] - from_above * above[i] + w[1] * py[i] - from_north * north[i]
        out[i] += w[2] * px[i]
    later = out[1:]
    for i in range(len(later)):
        later[i] -= w[2] * px[i]


@kernel
def _descend(
    u: Array,
    ahead: Array,
    image: Array,
    field: Array,
    weights: Weights,
    step: float32,
    pull: float32,
    momentum: float32,
    first: int,
    stop: int,
) -> None:
    """u += step (div field + pull (image-u)), and `ahead` goes `momentum` times as far again."""
    for z in range(first, stop):
        for y in range(u.shape[1]):
            here, noisy, result = u[z, y], image[z, y], ahead[z, y]
            _divergence(field, z, y, weights, result)
            for i in range(len(here)):
                change = step * (result[i] + pull * (noisy[i] - here[i]))
                here[i] += change
                result[i] = here[i] + momentum * change


@kernel
def _squared_reach(
    u: Array, image: Array, field: Array, weights: Weights, step: float32, row: Array
) -> float:
    total = 0.0
    for z in range(u.shape[0]):
        for y in range(u.shape[1]):
            here, noisy, part = u[z, y], image[z, y], ZERO
            _divergence(field, z, y, weights, row)
            for i in range(len(row)):
                gap = here[i] - noisy[i] + step * row[i]
                part += gap * gap
            total += float(part)
    return total


class VolumeProblem:
    """The steps of `primal_dual.solve`, and of the explicit flow, for a volume."""

    def __init__(self, image: Array, weights: Weights) -> None:
        self._image, self._weights = np.ascontiguousarray(image), weights
        self.u, self._ahead = image.copy(), image.copy()
        self._field = np.zeros((*image.shape[:2], 3, image.shape[2]), np.float32)
        self.norm = 4 * float(np.sum(np.square(weights)))

    def climb(self, step: float) -> None:
        z, y, x = (float32(step * weight) for weight in self._weights)
        in_runs(
            functools.partial(_climb, self._ahead, self._field, (z, y, x), ONE, ZERO), len(self.u)
        )

    def squared_reach(self, step: float) -> float:
        row = np.empty(self.u.shape[2], np.float32)
        return _squared_reach(self.u, self._image, self._field, self._weights, float32(step), row)

    def descend(self, step: float, pull: float, momentum: float) -> None:
        """Implicitly in the pull."""
        self._step(step / (1 + step * pull), pull, momentum)

    def flow(self, u: Array, steps: int, pull: float, step: float, epsilon: float) -> Array:
        """Euler steps of u_t = div(∇u / √(ε² + |∇u|²)) + pull (image-u)."""
        self.u = u.copy()
        constants = self._weights, ZERO, float32(epsilon**2)
        for _ in range(steps):
            checkpoint()
            in_runs(functools.partial(_climb, self.u, self._field, *constants), len(u))
            self._step(step, pull, 0)
        return self.u

    def _step(self, step: float, pull: float, momentum: float) -> None:
        constants = float32(step), float32(pull), float32(momentum)
        arrays = self.u, self._ahead, self._image, self._field, self._weights
        in_runs(functools.partial(_descend, *arrays, *constants), len(self.u))


@helper
def _add_flux(
    here: Array,
    there: Array,
    guide: Array,
    guide_there: Array,
    k2: float32,
    rate: float32,
    out: Array,
) -> None:
    for i in range(len(out)):
        edge = guide_there[i] - guide[i]
        out[i] += rate * (there[i] - here[i]) / (k2 + edge * edge)


@kernel
def _diffuse(
    u: Array,
    out: Array,
    image: Array,
    guide: Array,
    weights: Weights,
    k: float32,
    pull: float32,
    step: float32,
    first: int,
    stop: int,
) -> None:
    depth, height, _ = u.shape
    # With a weight w the flux is w² d / (1 + (w d / k)²), which is k² d / ((k / w)² + d²).
    rate, kz, ky, kx = step * k * k, k / weights[0], k / weights[1], k / weights[2]
    for z in range(first, stop):
        for y in range(height):
            here, noisy, led, row = u[z, y], image[z, y], guide[z, y], out[z, y]
            for i in range(len(row)):
                row[i] = here[i] + step * pull * (noisy[i] - here[i])
            for near in (max(z - 1, 0), min(z + 1, depth - 1)):
                _add_flux(here, u[near, y], led, guide[near, y], kz * kz, rate, row)
            for near in (max(y - 1, 0), min(y + 1, height - 1)):
                _add_flux(here, u[z, near], led, guide[z, near], ky * ky, rate, row)
            _add_flux(here[:-1], here[1:], led[:-1], led[1:], kx * kx, rate, row[:-1])
            _add_flux(here[1:], here[:-1], led[1:], led[:-1], kx * kx, rate, row[1:])


def diffuse(
    u: Array, image: Array, guide: Array, weights: Weights, k: float, pull: float, step: float
) -> Array:
    """One Euler step of u_t = div(g(|∇guide|/k) ∇u) + pull (image-u), between six neighbours."""
    out, constants = np.empty(u.shape, np.float32), (float32(k), float32(pull), float32(step))
    u, image, guide = map(np.ascontiguousarray, (u, image, guide))
    in_runs(functools.partial(_diffuse, u, out, image, guide, weights, *constants), len(u))
    return out
