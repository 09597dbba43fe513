"""How the level of simulated noise varies by place."""

import numpy as np
from numpy.random import Generator

from texfilt.arrays import Array
from texfilt.noise.cells import TILE
from training import patterns
from training.patterns import log_uniform


def gains_by_place(rng: Generator, side: int) -> Array:
    """(side, side): factors on the noise, whose logarithms have a mean of zero."""
    shape = (_smooth, _scattered, _scattered, _seams)[rng.integers(4)](rng, side)
    logs = np.log(log_uniform(rng, 1.5, 6)) * shape / (np.ptp(shape) + 1e-9)
    return np.exp(logs - logs.mean()).astype(np.float32)


def _smooth(rng: Generator, side: int) -> Array:
    """As in parallel MRI, or after a lens's falling light was corrected."""
    if rng.random() < 0.5:
        return patterns.smooth_field(rng, rng.uniform(25, 70))[:side, :side]
    distance = np.hypot(*(np.indices((side, side)) / side - rng.uniform(0.2, 0.8, (2, 1, 1))))
    return rng.choice([-1, 1]) * np.exp(-((distance / rng.uniform(0.25, 0.9)) ** 2))


def _scattered(rng: Generator, side: int) -> Array:
    """Tiles that stand for places far apart in a larger picture."""
    count = -(-side // TILE)
    levels: Array = rng.random((count, count)) ** log_uniform(rng, 0.5, 2)
    if rng.random() < 0.35:
        levels = 1.0 * (levels > np.quantile(levels, rng.uniform(0.15, 0.85)))
    tiled = levels.repeat(TILE, 0).repeat(TILE, 1)[:side, :side]
    slope = _smooth(rng, side)
    return tiled + rng.uniform(0, 0.4) * slope / np.ptp(slope)


def _seams(rng: Generator, side: int) -> Array:
    """Panels of a mosaic, or frames that overlap in part."""
    down, right = np.indices((side, side)) / side - 0.5
    shape = np.zeros((side, side))
    for _ in range(rng.integers(1, 4)):
        angle = rng.choice([0, np.pi / 2, rng.uniform(0, np.pi)])
        is_beyond = down * np.cos(angle) + right * np.sin(angle) > rng.uniform(-0.35, 0.35)
        shape += rng.choice([-1, 1]) * rng.uniform(0.4, 1) * is_beyond
    return shape
