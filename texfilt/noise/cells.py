"""The tiles that noise is read from, their cells of 8 by 8, and the range of their values."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import fft

from texfilt.arrays import Array

TILE, CELL = 32, 8
DOWN, RIGHT = np.indices((CELL, CELL))  # a coefficient's place in a cell
RADIUS = np.hypot(DOWN, RIGHT)
_BASIS = fft.dct(np.eye(CELL, dtype=np.float32), axis=0, norm="ortho")
COSINES = np.kron(_BASIS, _BASIS).T
_OUTLIERS = 0.002  # the share of the blocks at each end that does not count towards the range


@dataclass(frozen=True)
class Range:
    """The values that an image's local means take."""

    low: Array  # of each channel
    high: Array
    span: float  # of the widest channel, without its outliers

    @classmethod
    def of(cls, tiles: Array) -> "Range":
        """`tiles` is (channels, tiles, 32, 32)."""
        means = halved(halved(tiles)).reshape(len(tiles), -1).astype(np.float64)
        dark, bright = np.quantile(means, (_OUTLIERS, 1 - _OUTLIERS), axis=1)
        span = float(np.max(bright - dark) or np.ptp(tiles, axis=(1, 2, 3)).max())
        low = np.maximum(means.min(axis=1), dark - span / 2)
        high = np.minimum(means.max(axis=1), bright + 2 * span)
        return cls(low, np.maximum(high, low + span / 1000), span)


def halved(tiles: Array) -> Array:
    rows = tiles[..., ::2, :] + tiles[..., 1::2, :]
    return (rows[..., ::2] + rows[..., 1::2]) / 4


def as_cells(tiles: Array) -> Array:
    """(..., side, side) to (..., cells, 64)."""
    across = tiles.shape[-1] // CELL
    split = tiles.reshape(*tiles.shape[:-2], across, CELL, across, CELL)
    return np.swapaxes(split, -2, -3).reshape(*tiles.shape[:-2], across**2, CELL**2)


def from_cells(cells: Array) -> Array:
    across = round(cells.shape[-2] ** 0.5)
    split = cells.reshape(*cells.shape[:-2], across, across, CELL, CELL)
    return np.swapaxes(split, -2, -3).reshape(*cells.shape[:-2], across * CELL, across * CELL)


def averages(masks: list[Array]) -> Array:
    """A matrix whose columns take the mean under each mask."""
    return np.stack([mask.ravel() / mask.sum() for mask in masks], axis=1).astype(np.float32)


def rings(radius: Array, *edges: float) -> list[Array]:
    return [(low < radius) & (radius <= high) for low, high in pairwise(edges)]
