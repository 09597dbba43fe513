"""Find a sensor's mosaic of colour filters in a grey image's pixels.

Colour shows at the three highest frequencies. Since the two greens are alike, the waves down and
across are equal, or opposite (Alleysson, Süsstrunk and Hérault 2005).
"""

import numpy as np

from texfilt.noise.cells import TILE
from texfilt.noise.sample import Sample

_CLEAR = 5  # times what the greens differ by, and what lies at nearby frequencies
_STEPS = np.arange(TILE)
_WINDOW = np.sin(np.pi * (_STEPS + 0.5) / TILE) ** 2
_HIGHEST = _WINDOW * (-1) ** _STEPS
_WAVES = np.stack([_WINDOW, _HIGHEST, _HIGHEST * np.cos(2 * np.pi * 3 * _STEPS / TILE) * 2**0.5])


def find_mosaic(sample: Sample) -> str | None:
    """Pixels do not tell red from blue, which makes no difference to the result."""
    if len(sample.tiles) != 1 or not sample.tiles.size or min(sample.size) < TILE:
        return None
    tiles = sample.tiles[0] - sample.tiles[0].mean(axis=(1, 2), keepdims=True, dtype=np.float64)
    waves = np.einsum("tyj,iy->tij", np.einsum("tyx,jx->tyj", tiles, _WAVES), _WAVES)
    signs = (-1) ** sample.corners
    down, across = waves[:, 1, 0] * signs[:, 0], waves[:, 0, 1] * signs[:, 1]
    nearby = np.hypot(waves[:, 2, 0], waves[:, 0, 2])
    for pattern, sign in (("RGGB", 1), ("GRBG", -1)):
        colour, greens = np.hypot(down + sign * across, waves[:, 1, 1]), down - sign * across
        # Colour need show in only a quarter of the tiles, as much of a scene can be grey.
        # Ruled lines show in those tiles too, but then at the other frequencies as well.
        typical = np.quantile(colour, 0.75)
        others = np.abs([greens, nearby])
        least = _CLEAR * max(
            np.median(each, axis=1).max() for each in (others, others[:, colour >= typical])
        )
        if typical > least > 0:
            return pattern
    return None
