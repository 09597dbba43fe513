"""Find pixels that were repeated, as when a picture is enlarged with no smoothing."""

from typing import NamedTuple

import numpy as np

from texfilt.arrays import Array
from texfilt.noise.cells import TILE
from texfilt.noise.sample import Sample

_FEWEST_CHANGES = 8  # along an axis; fewer could be evenly spaced by design


class Run(NamedTuple):
    """Along one axis, blocks of `length` equal pixels, of which one starts at `start`."""

    length: int = 1
    start: int = 0

    def blocks(self, indices: Array) -> Array:
        return (indices - self.start) // self.length


ONCE = Run(), Run()


def find_repeats(sample: Sample) -> tuple[Run, Run]:
    if min(sample.size) < TILE:
        return ONCE
    tiles = sample.tiles
    down = (tiles[:, :, 1:] != tiles[:, :, :-1]).any(axis=(0, 3))
    across = (tiles[..., 1:] != tiles[..., :-1]).any(axis=(0, 2))
    return _run(down, sample.corners[:, :1]), _run(across, sample.corners[:, 1:])


def _run(changes: Array, corners: Array) -> Run:
    places = np.unique((corners + np.arange(1, TILE))[changes])
    if len(places) < _FEWEST_CHANGES:
        return Run()
    length = int(np.gcd.reduce(np.diff(places)))
    return Run(length, int(places[0] % length))
