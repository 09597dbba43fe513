"""Chroma at half size, where its noise is nearly all in blotches, as in a camera's JPEG."""

from collections.abc import Callable

import numpy as np

from texfilt.arrays import Array
from texfilt.methods.hybrid import bounds
from texfilt.threads import parallel


def restore_chroma(noisy: Array, luma: Array, restore: Callable[[Array, Array], Array]) -> Array:
    """`restore(chroma, luma)` gets half-size planes, whose noise is still white and 1."""
    from texfilt.kernels.resizing import halved

    small = restore(2 * np.stack([halved(plane) for plane in noisy]), 2 * halved(luma)) / 2
    return np.stack(
        list(parallel(lambda pair: _at_full_size(*pair), zip(small, noisy, strict=True)))
    )


def _at_full_size(small: Array, noisy: Array) -> Array:
    from texfilt.kernels.resizing import doubled, halved

    blurred_away = small - halved(doubled(small, noisy.shape))  # interpolation would lose this
    smooth = doubled(small + blurred_away, noisy.shape)
    return bounds.CHROMA.held(noisy, smooth)
