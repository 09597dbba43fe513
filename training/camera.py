"""A camera, from light to its finished picture, with every stage drawn at random."""

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from texfilt.arrays import Array
from training.patterns import log_uniform

_LUMA = np.array([0.3, 0.59, 0.11], np.float32)
_CROSS = np.array([[0, 1, 0], [1, 4, 1], [0, 1, 0]], np.float32)[None] / 4
_SQUARE = np.array([[1, 2, 1], [2, 4, 2], [1, 2, 1]], np.float32)[None] / 4


def blur(shots: Array, deviation: float, reach: float = 3) -> Array:
    """Of (shots, height, width, channels), or of the same with no channels."""
    return ndimage.gaussian_filter(shots, deviation, axes=(1, 2), truncate=reach)


def photograph(rng: Generator, scene: Array, noisy_shots: int, with_opposite: bool) -> Array:
    """A shot with no noise, and then the noisy ones, of an RGB scene.

    `with_opposite` adds a shot whose sensor has the last one's noise, negated.
    """
    light = blur(scene[None], log_uniform(rng, 0.3, 1.7))[0] ** 2.2 * log_uniform(rng, 0.12, 1.8)
    mixing = rng.uniform(-0.6, 0.05, (3, 3)) * rng.uniform(0.2, 1.2)
    mixing[0, 2] /= 3
    mixing[2, 0] /= 3
    mixing = (mixing + np.diag(1 - mixing.sum(axis=1))).astype(np.float32)
    balance = np.array([rng.uniform(1.2, 2.5), 1, rng.uniform(1.3, 2.7)], np.float32)
    down, right = np.indices(scene.shape[:2]) + rng.integers(2, size=(2, 1, 1))
    filters = down % 2 + right % 2
    sensed = light @ np.linalg.inv(mixing).T / balance
    raw = np.maximum(np.take_along_axis(sensed, filters[..., None], 2)[..., 0], 0)

    is_processed = rng.random() < 0.72  # else it is developed from raw, as a phone's can be
    photons = log_uniform(rng, 150, 8000) if is_processed else log_uniform(rng, 25, 5000)
    deviation = np.sqrt(raw * photons + log_uniform(rng, 0.3, 3) ** 2) / photons
    draws = rng.standard_normal((1 + noisy_shots, *raw.shape), np.float32)
    draws[0] = 0
    if with_opposite:
        draws = np.concatenate([draws, -draws[-1:]])
    mosaics = raw + deviation * draws
    if rng.random() < 0.4:
        mosaics = np.maximum(mosaics, 0)
    linear = _demosaic(rng, mosaics * balance[filters], filters)
    if is_processed and rng.random() < 0.5:
        linear = _smooth_chroma(rng, linear)
    shots = _tone(rng, linear @ mixing.T)
    return _process(rng, shots) if is_processed else shots


def _demosaic(rng: Generator, mosaics: Array, filters: Array) -> Array:
    def fill(values: Array, colour: int) -> Array:
        known = values * (filters == colour)
        return ndimage.convolve(known, _CROSS if colour == 1 else _SQUARE, mode="mirror")

    green = fill(mosaics, 1)
    sharpness = rng.choice([0, 1]) * rng.uniform(0.5, 1)  # how far the colours share their detail
    coarse = ndimage.convolve1d(mosaics, [0.25, 0, 0, 0, 0.25], 1, mode="mirror")
    coarse += ndimage.convolve1d(mosaics, [0.25, 0, 0, 0, 0.25], 2, mode="mirror")
    green += float(sharpness) / 2 * (mosaics - coarse) * (filters != 1)
    shared = float(sharpness > 0) * green
    red, blue = (fill(mosaics - shared, colour) + shared for colour in (0, 2))
    return np.stack([red, green, blue], axis=3)


def _tone(rng: Generator, linear: Array) -> Array:
    toe, power = log_uniform(rng, 0.002, 0.04), 1 / rng.uniform(1.9, 2.6)
    linear, shoulder = np.clip(linear, 0, 1), rng.choice([0, 1]).item() * log_uniform(rng, 0.5, 8)
    linear = linear * (1 + shoulder) / (1 + shoulder * linear)  # highlights roll off
    toned = ((linear + toe) ** power - toe**power) / (1 - toe**power)
    return toned + rng.uniform(0, 0.7) * (toned**2 * (3 - 2 * toned) - toned)


def _smooth_chroma(rng: Generator, shots: Array) -> Array:
    luma = (shots @ _LUMA)[..., None]
    chroma, left = shots - luma, rng.choice([0, 1]).item() * rng.uniform(0, 0.5)
    return luma + left * chroma + (1 - left) * blur(chroma, log_uniform(rng, 0.7, 4.5))


def _process(rng: Generator, shots: Array) -> Array:
    """The camera's own smoothing, which spares edges, and its sharpening."""
    shots = _smooth_chroma(rng, shots)
    luma = shots @ _LUMA
    smooth = blur(luma, log_uniform(rng, 0.6, 2.2))
    detail = luma - smooth
    power = blur(detail**2, rng.uniform(0.7, 2))
    noise = float(np.var(detail[1] - detail[0])) * log_uniform(rng, 0.5, 8) + 1e-12
    kept = rng.uniform(0.05, 1)
    finished = smooth + detail * (kept + (1 - kept) * power**2 / (power**2 + noise**2))
    finished = blur(finished, rng.uniform(0.2, 0.8))
    finished += rng.uniform(0, 1.3) * (finished - blur(finished, rng.uniform(0.7, 2)))
    return shots + (finished - luma)[..., None]
