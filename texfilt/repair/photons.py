"""Tell single photons from hot pixels.

A photomultiplier or an EMCCD lifts each photon far above its read noise, with no skirt. In faint
light those spots are the picture.
"""

import numpy as np
from scipy import ndimage

from texfilt.arrays import Array

_BLOCK = 16  # pixels each way
# Shares of the pixels around a spot: that few sensors have hot, and that no usable one has.
_CROWDED, _PACKED = 0.01, 0.05
_BRIGHT_SHARE = 0.9  # of the spots, since a photon only adds light


def are_photons(plane: Array, spots: Array, towering_share: float) -> bool:
    """`spots` holds the height of each clear one, and 0 elsewhere."""
    counts = _block_sums(spots > 0)
    if counts.sum() <= _BRIGHT_SHARE * np.count_nonzero(spots):
        return False
    crowding = np.average(counts - 1, weights=counts) / _BLOCK**2
    if crowding < _CROWDED:
        return False
    most_fade_into_noise = towering_share < 0.5
    if crowding > _PACKED or most_fade_into_noise:
        return True
    ground = ndimage.median_filter(plane, 3)
    return bool(_block_sums(spots).std() > _block_sums(ground).std())


def _block_sums(plane: Array) -> Array:
    down, across = (length // _BLOCK for length in plane.shape)
    blocks = plane[: down * _BLOCK, : across * _BLOCK].reshape(down, _BLOCK, across, _BLOCK)
    return blocks.sum(axis=(1, 3), dtype=np.float64)
