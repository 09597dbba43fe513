"""What a fluorescence microscope shows: bodies, threads and walls, as soft as its optics are."""

import numpy as np
from numpy.random import Generator
from scipy import ndimage, spatial

from texfilt.arrays import Array
from training.patterns import SIDE, fractal, log_uniform, smooth_field

_PLACES = np.indices((SIDE, SIDE), np.float32)


def _bodies(rng: Generator) -> Array:
    """Nuclei or beads, whose insides are grainy and whose rims may be bright."""
    size, picture = log_uniform(rng, 1, 25), np.zeros((SIDE, SIDE), np.float32)
    down, right = _PLACES + 0.1 * size * np.array([smooth_field(rng, size) for _ in range(2)])
    rim = rng.choice([0, rng.uniform(0, 2)])
    for _ in range(int(log_uniform(rng, 3, min(80, 1000 / size)))):
        y, x = rng.uniform(0, SIDE, 2).tolist()
        distance = np.hypot(down - y, (right - x) * rng.uniform(0.75, 1.3))
        depth = size * rng.uniform(0.7, 1.3) - distance
        picture += rng.uniform(0.3, 1) * depth.clip(0, 1) * (1 + rim * (2.5 - depth).clip(0, 1))
    return picture * np.exp(rng.uniform(0, 0.7) * fractal(rng, rng.uniform(0.6, 1.3)))


def _threads(rng: Generator) -> Array:
    """Short curled ones like mitochondria, or long straight ones like a cell's skeleton."""
    length = int(log_uniform(rng, 2, 150))
    count = int(log_uniform(rng, 3000, 60_000) / max(length, 8))
    starts = rng.integers(SIDE, size=(2, count))
    flow = smooth_field(rng, 35)[tuple(starts)] + log_uniform(rng, 0.1, 2) * rng.standard_normal(
        count
    )
    turns = rng.normal(0, log_uniform(rng, 0.2, 3) / length**0.6, (count, length))
    angles = flow[:, None] + turns.cumsum(axis=1)
    path = starts[..., None] + np.cumsum([np.sin(angles), np.cos(angles)], axis=2)
    is_drawn = np.arange(length) < rng.uniform(1, length, (count, 1))
    weights = is_drawn * np.exp(0.5 * rng.standard_normal((count, 1)))
    down, right = path.reshape(2, -1)
    fine = np.histogram2d(down, right, 2 * SIDE, [(0, SIDE)] * 2, weights=weights.ravel())
    picture = ndimage.gaussian_filter(fine[0], rng.uniform(1, 2))[::2, ::2]
    return picture * (smooth_field(rng, rng.uniform(12, 35)) + rng.uniform(0, 1.5)).clip(0.02, 1.5)


def _walls(rng: Generator) -> Array:
    """The membranes of a tissue."""
    size = log_uniform(rng, 9, 45)
    warp = np.array([smooth_field(rng, 0.4 * size) for _ in range(2)])
    centres = spatial.KDTree(rng.uniform(0, SIDE, (int((SIDE / size) ** 2), 2)))
    nearest = centres.query(np.moveaxis(_PLACES + 0.07 * size * warp, 0, 2), 2)[0]
    walls = np.exp(-(((nearest[..., 1] - nearest[..., 0]) / rng.uniform(1, 3)) ** 2))
    return (walls + rng.uniform(0, 0.2)) * np.exp(rng.uniform(0.3, 0.8) * fractal(rng, 1.1))


def cells(rng: Generator) -> Array:
    """One or two of those on a dark ground, with a haze of light from out of focus."""
    picture = np.zeros((SIDE, SIDE))
    for _ in range(rng.integers(1, 3)):
        part = (_bodies, _threads, _walls)[rng.choice(3, p=(0.42, 0.46, 0.12))](rng)
        picture += rng.uniform(0.3, 1) * part / (np.quantile(part, 0.999) + 0.05 * part.max())
    haze = ndimage.gaussian_filter(picture, log_uniform(rng, 3, 15))
    picture = ndimage.gaussian_filter(picture, log_uniform(rng, 0.5, 2))
    picture += rng.choice([0, 1, 1]) * log_uniform(rng, 0.2, 4) * haze
    return (picture / picture.max()).astype(np.float32)
