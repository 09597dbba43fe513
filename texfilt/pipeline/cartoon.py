"""The cartoon of a restored image, for the methods that have none of their own."""

import numpy as np

from texfilt.arrays import FARTHEST, Array
from texfilt.kernels.flows.primal_dual import solve
from texfilt.pipeline.survey import Survey
from texfilt.threads import parallel

MARGIN = _ITERATIONS = 32


def cartoon(restored: Array, found: Survey) -> Array:
    """Total variation, strong enough to flatten texture even where there was no noise."""
    weight = max(0.7 * found.noise.sigma, 0.1 * found.span) or 1

    def flatten(channel: int) -> Array:
        values = restored[..., channel]
        scaled = (values - found.centres[channel]) / weight
        plane = np.clip(scaled, -FARTHEST, FARTHEST).astype(np.float32)
        return values + weight * (solve(plane, _ITERATIONS, 1)[0] - plane)

    return np.stack(list(parallel(flatten, range(restored.shape[2]))), axis=2)
