"""One estimate for a stack's pages, so that their results do not flicker."""

from collections.abc import Sequence

import numpy as np

from texfilt.arrays import Array
from texfilt.noise.cells import halved
from texfilt.noise.model import Noise
from texfilt.noise.sample import Sample

MOST_PAGES = 16  # that the shared estimate is read from
_CLEARLY_DIFFERENT = 1.3  # the ratio of levels from which a page gets an estimate of its own


def typical_pages(samples: Sequence[Sample]) -> list[int]:
    """The indices of the pages whose noise is near the median's."""
    levels = [_fine_level(each.tiles) for each in samples]
    typical = np.quantile([each for each in levels if each] or [0], 0.5, method="lower")
    return [index for index, level in enumerate(levels) if _is_near(level, typical)]


class StackNoise:
    """The noise that was found in `pooled`, the tiles of a stack's typical pages."""

    def __init__(self, shared: Noise, pooled: Sample) -> None:
        self.shared, self._level = shared, _fine_level(pooled.tiles, shared)

    def fits(self, sample: Sample) -> bool:
        """Whether one page's noise is not clearly another."""
        is_alike = len(sample.tiles) == len(self.shared.curves)
        return is_alike and _is_near(_fine_level(sample.tiles, self.shared), self._level)


def _is_near(level: float, other: float) -> bool:
    return max(level, other) <= _CLEARLY_DIFFERENT * min(level, other)


def _fine_level(tiles: Array, noise: Noise | None = None) -> float:
    """The finest detail's deviation in a typical cell, over what `noise` expects of the cell."""
    tiles = tiles.astype(np.float64)
    rows = tiles[..., ::2, :] - tiles[..., 1::2, :]
    powers = halved(halved((rows[..., ::2] - rows[..., 1::2]) ** 2))
    if noise and not noise.is_constant:
        means = halved(halved(halved(tiles)))
        for power, mean, curve in zip(powers, means, noise.curves, strict=True):
            power /= curve.variance(mean) if curve.sigma else 1
    powers = powers[powers > 0]  # flat and clipped cells say nothing
    return float(np.sqrt(np.median(powers))) if powers.size else 0
