"""The cartoon pyramid of Gilboa, Sochen and Zeevi, section 2, and its meta-stable scale."""

import numpy as np

from texfilt.arrays import Array
from texfilt.methods.method import Context

SCALES = (1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2, 4)
_ITERATIONS = 200


def _span(image: Array, context: Context) -> float:
    return float(context.whole.setdefault("range", max(float(np.ptp(image)), 1)))


def cartoon(image: Array, context: Context, scale: float) -> Array:
    """The steady state of total variation at λ = 1/scale, for an image whose range is 1."""
    from texfilt.kernels.flows.primal_dual import solve

    return solve(image, _ITERATIONS, 1 / (scale * _span(image, context)))[0]


def meta_stable_scale(image: Array, context: Context) -> float:
    """The first scale that holds all the noise and at which the edges' area stops falling fast."""
    if "scale" not in context.whole:
        areas, powers = [], []
        for scale in SCALES:
            u = cartoon(image, context, scale)
            slope = np.hypot(
                np.diff(u, axis=0, append=u[-1:]), np.diff(u, axis=1, append=u[:, -1:])
            )
            areas.append(1 + np.count_nonzero(slope >= 0.01 * _span(image, context)))
            powers.append(np.var(image - u))
        falls = [*-np.diff(np.log(areas)), np.inf, np.inf]
        context.whole["scale"] = next(
            (s for i, s in enumerate(SCALES) if powers[i] >= 1 and falls[i] <= falls[i + 1]),
            SCALES[-1],
        )
    return float(context.whole["scale"])
