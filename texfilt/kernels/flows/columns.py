"""One step of relative total variation, down every column of a plane at once."""

import numpy as np
from numpy import float32

from texfilt.arrays import Array
from texfilt.kernels.jit import kernel

ONE = float32(1)


def smooth_columns(
    target: Array, u: Array, blurred: Array, weight: float, a: float, b: float
) -> Array:
    """Minimise Σ (x - target)² + w (∂x)², with w = weight / ((|∂u| + a)(|∂blurred| + b))."""
    result, shares = np.empty((2, *target.shape), np.float32)
    _solve(
        target,
        u,
        blurred,
        float32(weight),
        float32(a),
        float32(b),
        result,
        shares,
        np.zeros_like(u[0]),
    )
    return result


@kernel
def _solve(
    target: Array,
    u: Array,
    blurred: Array,
    weight: float32,
    a: float32,
    b: float32,
    result: Array,
    shares: Array,
    pull: Array,
) -> None:
    """Thomas's algorithm, in a form that only adds positive numbers, and so suits float32."""
    height, width = target.shape
    for y in range(height):
        below, above = min(y + 1, height - 1), result[y - 1] if y else target[0]
        own, means, share = target[y], result[y], shares[y]
        here, next_, wide, next_wide = u[y], u[below], blurred[y], blurred[below]
        for x in range(width):
            mass = ONE + pull[x]
            means[x] = own[x] + (above[x] - own[x]) * pull[x] / mass
            slack = (abs(next_[x] - here[x]) + a) * (abs(next_wide[x] - wide[x]) + b)
            share[x] = weight / (weight + mass * slack)
            pull[x] = mass * share[x]
    for y in range(height - 2, -1, -1):
        means, share, solved = result[y], shares[y], result[y + 1]
        for x in range(width):
            means[x] += share[x] * (solved[x] - means[x])
