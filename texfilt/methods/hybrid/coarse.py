"""Chroma at half size, where its noise is nearly all in blotches, as in a camera's JPEG."""

from collections.abc import Callable

import numpy as np

from texfilt.arrays import Array
from texfilt.threads import parallel

_ITERATIONS, _FIDELITY = 10, 0.9  # of the total variation that settles the finest detail


def restore_chroma(noisy: Array, luma: Array, restore: Callable[[Array, Array], Array]) -> Array:
    """`restore(chroma, luma)` gets half-size planes, whose noise is still white and 1."""
    from texfilt.kernels.flows.primal_dual import solve
    from texfilt.kernels.resizing import doubled, halved

    flat = list(parallel(lambda plane: solve(plane, _ITERATIONS, _FIDELITY)[0], noisy))
    small = restore(2 * np.stack([halved(plane) for plane in noisy]), 2 * halved(luma)) / 2
    pairs = zip(flat, small, strict=True)
    return np.stack([base + doubled(coarse - halved(base), luma.shape) for base, coarse in pairs])
