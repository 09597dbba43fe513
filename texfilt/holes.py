"""Pixels that hold no measurement: NaN, infinity, a no-data value, or under full transparency."""

import numpy as np
from scipy import ndimage

from texfilt.arrays import NO_DATA, Array, bands, pixelwise


def find_holes(image: Array, hidden: Array | None) -> Array | None:
    """A (height, width) mask, or None if there are no holes."""
    missing = None
    if image.dtype.kind == "f":
        limit = min(NO_DATA, float(np.finfo(image.dtype).max))

        def is_sound(part: Array) -> bool:
            return -limit <= float(part.min()) <= float(part.max()) <= limit

        if not all(is_sound(image[rows]) for rows in bands(image)):
            missing = pixelwise(lambda part: ~(np.abs(part) <= limit).all(axis=2), image)
    return any_of(missing, hidden)


def any_of(first: Array | None, second: Array | None) -> Array | None:
    """The union of two masks, or None if it is empty."""
    holes = second if first is None else first
    if first is not None and second is not None:
        holes = pixelwise(np.logical_or, first, second)
    return holes if holes is not None and any(holes[rows].any() for rows in bands(holes)) else None


def fill_holes(pixels: Array, holes: Array) -> Array:
    """Mirror the picture into each hole, so that a method meets no false edge and real noise."""
    if holes.all():
        return np.zeros_like(pixels)
    nearest = ndimage.distance_transform_edt(holes, return_distances=False, return_indices=True)
    here, edge = np.array(np.nonzero(holes)), nearest[:, holes]
    mirrored = np.clip(2 * edge - here, 0, np.array(holes.shape)[:, None] - 1)
    source = np.where(holes[tuple(mirrored)], edge, mirrored)
    filled = pixels.copy()
    filled[holes] = pixels[tuple(source)]
    return filled
