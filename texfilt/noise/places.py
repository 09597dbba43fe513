"""A level of noise that varies by place: the map, and how it is fitted."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from texfilt.arrays import Array
from texfilt.noise.cells import CELL

_MOST_NODES, _MOST_NODES_IN_STACK, _MOST_DEPTH = 64, 32, 8  # along an axis
_SEAM = 0.22  # levels whose logarithms differ by more than this are not averaged
_GUIDE_WIDTH, _WIDTH = 0.6, 2.0  # of the two smoothings, in nodes
_SAME_IN_DEPTH = 0.06  # of the level: under this, one map serves all of a stack's slices
_DIGITS = 3


@dataclass(frozen=True)
class PlaceMap:
    """Factors on the noise's level, at the centres of an even grid over the image."""

    gains: tuple[tuple[tuple[float, ...], ...], ...]  # by depth, row and column
    size: tuple[int, int]  # of the image that it belongs to

    @classmethod
    def of(cls, gains: Array, size: tuple[int, int]) -> "PlaceMap":
        rounded = np.maximum(np.round(gains, _DIGITS), 10.0**-_DIGITS).tolist()
        return cls(tuple(tuple(map(tuple, plane)) for plane in rounded), (size[0], size[1]))

    def at(self, depths: Array, rows: Array, columns: Array) -> Array:
        """(depths, rows, columns). A depth runs from 0 to 1 through a stack."""
        gains = np.array(self.gains, np.float32)
        places = depths, (rows + 0.5) / self.size[0], (columns + 0.5) / self.size[1]
        for axis, place in enumerate(places):
            count = gains.shape[axis]
            node = np.clip(place * count - 0.5, 0, count - 1)
            before = node.astype(np.intp)
            share = (node - before).astype(np.float32).reshape(-1, *[1] * (2 - axis))
            near, far = (gains.take(i, axis, mode="clip") for i in (before, before + 1))
            gains = near + share * (far - near)
        return gains


def fit_levels(levels: Array, errors: Array, places: Array, size: tuple[int, ...]) -> Array:
    """(depth, rows, columns): a smooth field with sharp seams, from the levels of scattered cells.

    `levels` are logarithms, `places` is (cells, 3) from 0 to 1, and `size` that of a page.
    """
    depth = min(len(np.unique(places[:, 0])), _MOST_DEPTH)
    most = _MOST_NODES if depth == 1 else _MOST_NODES_IN_STACK
    shape = (depth, *(int(np.clip(length // CELL, 1, most)) for length in size))
    nodes = np.minimum((places * shape).astype(np.intp), np.array(shape) - 1)
    index, trust = np.ravel_multi_index(tuple(nodes.T), shape), 1 / errors**2
    weights, sums = (
        np.bincount(index, each, np.prod(shape)).reshape(shape) for each in (trust, trust * levels)
    )
    field = _smoothed(sums, weights)
    if depth > 1:
        flat = _smoothed(sums.sum(axis=0, keepdims=True), weights.sum(axis=0, keepdims=True))
        if np.average((field - flat) ** 2, weights=weights) < _SAME_IN_DEPTH**2:
            return flat
    return field


def _smoothed(sums: Array, weights: Array) -> Array:
    """A bilateral filter, worked out at a few levels (Durand and Dorsey 2002)."""

    def blur(values: Array, width: float) -> Array:
        return ndimage.gaussian_filter(values, (min(width, 0.7), width, width), mode="nearest")

    # Where no cell was read, ever wider means fill in.
    guide, faint = np.full(sums.shape, sums.sum() / weights.sum()), 0.01 * weights.mean()
    for width in (8, 2, _GUIDE_WIDTH):
        guide = (blur(sums, width) + faint * guide) / (blur(weights, width) + faint)
    total, shares = np.zeros_like(guide), np.zeros_like(guide)
    for level in np.arange(guide.min(), guide.max() + _SEAM / 2, _SEAM / 2):
        near = np.exp(-(((guide - level) / _SEAM) ** 2))
        mean = (blur(near * sums, _WIDTH) + faint * guide) / (blur(near * weights, _WIDTH) + faint)
        share = np.maximum(1 - np.abs(guide - level) / (_SEAM / 2), 0)
        total, shares = total + share * mean, shares + share
    return total / shares
