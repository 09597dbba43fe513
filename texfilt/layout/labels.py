"""Tell a mask of labels, which has only flat regions, from a picture."""

import numpy as np

from texfilt.arrays import Array

# Of the pixels beside a change of value. Even a few photons leave more than this alone, and even
# blurred noise leaves fewer than this in flat squares.
_MOST_ALONE, _FEWEST_IN_SQUARES = 0.04, 0.5
_NO_PICTURE = 0.15  # the correlation of neighbours


def is_labels(tiles: Array) -> bool:
    """`tiles` is (channels, tiles, 32, 32)."""
    height, width = tiles.shape[2:]
    centre = tiles[..., 1:-1, 1:-1]

    def same(down: int, right: int) -> Array:
        other = tiles[..., 1 + down : height - 1 + down, 1 + right : width - 1 + right]
        return (centre == other).all(axis=0)

    sides = {step: same(*step) for step in ((-1, 0), (1, 0), (0, -1), (0, 1))}
    is_edge = ~np.logical_and.reduce(list(sides.values()))
    touches, in_square = np.logical_or.reduce(list(sides.values())), np.zeros_like(is_edge)
    if not is_edge.any() or touches[is_edge].mean() < _FEWEST_IN_SQUARES:
        return False
    for down, right in ((-1, -1), (-1, 1), (1, -1), (1, 1)):
        corner = same(down, right)
        touches |= corner
        in_square |= corner & sides[down, 0] & sides[0, right]
    alone = 1 - touches[is_edge].mean()
    return bool(alone < _MOST_ALONE and in_square[is_edge].mean() > _FEWEST_IN_SQUARES)


def is_numbered_blocks(tiles: Array) -> bool:
    """For the blocks of a grid, a pixel each: whole numbers with no picture in them."""
    if not tiles.size or (tiles % 1).any():
        return False
    values = tiles - tiles.mean(axis=(1, 2, 3), keepdims=True, dtype=np.float64)
    return bool(np.mean(values[..., 1:] * values[..., :-1]) < _NO_PICTURE * np.mean(values**2))
