"""Pick the tiles that an image's noise is read from. Their number bounds the time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from texfilt.arrays import Array, float_type
from texfilt.holes import fill_holes
from texfilt.noise.cells import CELL, TILE

MOST_TILES = 256  # as many as a 512² image holds
MAP_TILES = 1024  # for a map by place, which should find where a seam is
_FEWEST_TILES = 16  # a smaller image gives this many by overlapping them
_FEWEST_PIXELS = 256
_MOST_HOLES = 0.5  # of a tile
_BRIGHT_TILES = 16
_SCANNED_SIDE = 512  # rows and columns that are searched for bright places and for pixels


@dataclass(frozen=True)
class Sample:
    tiles: Array  # (channels, tiles, 32, 32)
    corners: Array  # (tiles, 2): the row and column of each
    depths: Array  # (tiles,): how far through its stack each is, from 0 to 1
    size: tuple[int, int]  # of the image
    filled: float = 0  # the share of the tiles' pixels that were holes

    @classmethod
    def pooled(cls, samples: Sequence["Sample"]) -> "Sample":
        return cls(
            np.concatenate([each.tiles for each in samples], axis=1),
            np.concatenate([each.corners for each in samples]),
            np.concatenate([each.depths for each in samples]),
            samples[0].size,
        )

    def of_channel(self, channel: int) -> "Sample":
        return replace(self, tiles=self.tiles[channel : channel + 1])

    def without_flat_tiles(self) -> "Sample":
        varies = (np.ptp(self.tiles, axis=(2, 3)) > 0).any(axis=0)
        return Sample(self.tiles[:, varies], self.corners[varies], self.depths[varies], self.size)

    def cell_places(self) -> Array:
        """(tiles, cells, 3): each cell's depth, row and column, from 0 to 1."""
        centres = CELL * (np.indices((TILE // CELL,) * 2).reshape(2, -1).T + 0.5)
        across = np.minimum((self.corners[:, None] + centres) / self.size, 1)
        depths = np.broadcast_to(self.depths[:, None, None], (*across.shape[:2], 1))
        return np.concatenate([depths, across], axis=2)


def sample_tiles(
    image: Array, holes: Array | None, count: int = MOST_TILES, depth: float = 0.5
) -> Sample:
    """Of (height, width, channels). There are no tiles if it has too few pixels."""
    height, width, channels = image.shape
    windows = []
    if min(height, width) >= CELL and height * width >= _FEWEST_PIXELS:
        count = min(count, max(height * width // TILE**2, _FEWEST_TILES))
        windows = _windows(image, holes, count)
    tiles = [_cut(image, holes, window) for window in windows]
    stacked = np.array(tiles, float_type(image.dtype)).reshape(-1, TILE, TILE, channels)
    return Sample(
        np.ascontiguousarray(np.moveaxis(stacked, 3, 0)),
        np.array([(down.start, across.start) for down, across in windows], int).reshape(-1, 2),
        np.full(len(windows), depth),
        (height, width),
        0 if holes is None or not windows else float(np.mean([holes[w].mean() for w in windows])),
    )


def _windows(image: Array, holes: Array | None, count: int) -> list[tuple[slice, slice]]:
    height, width = image.shape[:2]
    steps = [1 + length // _SCANNED_SIDE for length in (height, width)]
    scanned = image[:: steps[0], :: steps[1]]
    is_valid = (
        np.ones(scanned.shape[:2], bool) if holes is None else ~holes[:: steps[0], :: steps[1]]
    )
    wanted = count / max(is_valid.mean(), 1 / 64)
    if holes is not None:  # filled holes are too smooth, so look in more places for whole tiles
        wanted = max(wanted, 4 * _FEWEST_TILES)
    down = int(np.clip(round(np.sqrt(wanted * height / width)), 1, wanted))
    across = int(np.ceil(wanted / down))
    corners = [(y, x) for y in _starts(height, down) for x in _starts(width, across)]
    if height * width > 2 * count * TILE**2:  # even tiles could miss a few bright things
        brightness = np.where(is_valid, scanned.max(axis=2), -np.inf)
        bands = np.array_split(
            np.arange(brightness.size), max(_BRIGHT_TILES * count // MOST_TILES, 1)
        )
        for band in bands:
            y, x = divmod(band[brightness.ravel()[band].argmax()], brightness.shape[1])
            centred = zip((y, x), steps, (height, width), strict=True)
            top, left = (max(min(at * step - TILE // 2, n - TILE), 0) for at, step, n in centred)
            corners.append((top, left))
    windows = [(slice(y, y + TILE), slice(x, x + TILE)) for y, x in dict.fromkeys(corners)]
    if holes is None:
        return windows
    missing = [holes[window].mean() for window in windows]
    # Whole tiles if there are enough of them, else the most whole.
    limit = min(sorted(missing)[min(_FEWEST_TILES, len(missing) - 1)] + 0.02, _MOST_HOLES)
    return [window for window, share in zip(windows, missing, strict=True) if share <= limit]


def _starts(length: int, count: int) -> list[int]:
    """Evenly spread, and never in step with JPEG's blocks, whose insides look too smooth."""
    last = max(length - TILE, 0)
    starts = np.linspace(0, last, count).round().astype(int) if count > 1 else np.array([last // 2])
    starts += np.where(starts % CELL == 0, np.where(starts < last / 2, 3, -3), 0)
    return starts.clip(0, last).tolist()


def _cut(image: Array, holes: Array | None, window: tuple[slice, slice]) -> Array:
    tile = image[window]
    if holes is not None and holes[window].any():
        tile = fill_holes(tile, holes[window])
    if tile.shape[:2] != (TILE, TILE):
        tile = np.pad(
            tile, [(0, TILE - tile.shape[0]), (0, TILE - tile.shape[1]), (0, 0)], "reflect"
        )
    return tile
