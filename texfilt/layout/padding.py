"""A constant that fills the space outside a picture, as around a CT's circle or a masked brain."""

import numpy as np

from texfilt.arrays import Array, is_lazy, pixelwise, thinned

_SCANNED_SIDE = 512
_SHARE_OF_OUTLINE = 1 / 8
_RUN = 6  # equal pixels in a row, which noise does not give
# Padding ends at a clean line. Clipped shadows and a few photons end in specks, so there a larger
# share of the pixels along the line belongs to nothing solid.
_MOST_SPECKS = 0.2
_RARE_IN_PICTURE = 0.002  # leaving this share of the pixels noisy costs under 0.1 dB


def find_padding(image: Array, holes: Array | None) -> float | None:
    """Of (height, width, channels)."""
    small = thinned(image, _SCANNED_SIDE)
    if min(small.shape[:2]) < 2 * _RUN:
        return None
    if holes is not None:
        small = np.where(thinned(holes, _SCANNED_SIDE)[..., None], np.nan, small)
    outline = _outline(small)
    grey = outline[(outline == outline[:, :1]).all(axis=1), 0]
    values, counts = np.unique(grey[np.isfinite(grey)], return_counts=True)
    if counts.max(initial=0) < _SHARE_OF_OUTLINE * len(outline):
        return None
    value = values[counts.argmax()]
    is_flat = _in_runs((small == value).all(axis=2))
    edge = _grown(is_flat) & ~is_flat
    # Noise that is clipped at the value has a few runs too, among many more single pixels.
    if not edge.any() or _outline(is_flat).sum() < (1 - _MOST_SPECKS) * counts.max():
        return None
    is_solid = _grown(~_grown(is_flat))
    return float(value) if np.mean(~is_solid[edge]) < _MOST_SPECKS else None


def padded_pixels(image: Array, value: float) -> Array:
    """(height, width). Where the picture itself often has the value, only its runs count."""
    has_value = pixelwise(lambda part: (part == value).all(axis=2), image)
    if is_lazy(has_value):
        return has_value
    is_flat = has_value & _grown(_in_runs(has_value))
    strays = np.count_nonzero(has_value) - np.count_nonzero(is_flat)
    return has_value if strays <= _RARE_IN_PICTURE * np.count_nonzero(~is_flat) else is_flat


def _outline(values: Array) -> Array:
    return np.concatenate([values[0], values[-1], values[:, 0], values[:, -1]])


def _in_runs(mask: Array) -> Array:
    found = np.zeros_like(mask)
    for source, target in ((mask, found), (mask.T, found.T)):
        count = max(len(source) - _RUN + 1, 0)
        starts = source[:count].copy(order="K")
        for step in range(1, _RUN):
            starts &= source[step : step + count]
        for step in range(_RUN):
            target[step : step + count] |= starts
    return found


def _grown(mask: Array) -> Array:
    """By a pixel each way."""
    grown = mask.copy()
    for view in (grown, grown.T):
        before = view.copy(order="K")
        view[1:] |= before[:-1]
        view[:-1] |= before[1:]
    return grown
