"""What a first model of the noise would remove, as further features for the network.

Real noise is everywhere, and it does not follow the picture. The filter here is a plain
threshold on cosines. It holds no learned stage, since that stage is trained on the estimate.
"""

import numpy as np

from texfilt.arrays import Array
from texfilt.kernels.network.layers import dense
from texfilt.noise.cells import CELL, COSINES, RADIUS, TILE, as_cells, from_cells
from texfilt.noise.features import BANDS, as_level
from texfilt.noise.model import FREQUENCIES

FEATURES = 17
_THRESHOLD = 2.7  # deviations
_INNER = (slice(None), slice(CELL // 2, -CELL // 2), slice(CELL // 2, -CELL // 2))
_LEAST, _MOST = 1e-3, 1e4  # powers, in variances of the noise, that are worth telling apart


def no_second_look(features: Array) -> Array:
    """The network's input for its first look."""
    return np.pad(features, ((0, 0), (0, 0), (0, FEATURES)))


def with_second_look(
    features: Array, channels: Array, levels: Array, spectrum: Array, odds: float
) -> Array:
    """The network's input for its second look.

    `channels` are the normalised tiles. The first model is `levels`, the logarithm of the
    deviation in each (tile, cell); luma's `spectrum`; and the `odds` that there is noise.
    """
    luma = channels.sum(axis=0) / np.float32(len(channels) ** 0.5)
    sigmas = np.exp(levels.clip(-15, 1)).astype(np.float32)[..., None]
    gains = np.interp(RADIUS.ravel() / (2 * CELL), FREQUENCIES, spectrum).astype(np.float32)
    removed = _removed(luma, sigmas, gains)
    kept = np.pad(luma - removed, ((0, 0), (1, 1), (1, 1)), "edge")
    neighbours = kept[:, :-2, 1:-1] + kept[:, 2:, 1:-1] + kept[:, 1:-1, :-2] + kept[:, 1:-1, 2:]
    unit = sigmas * np.sqrt(np.mean(gains**2))
    gone, bend = as_cells(removed) / unit, as_cells(4 * (luma - removed) - neighbours) / unit
    power, bend_power = _mean(gone, gone) + _LEAST, _mean(bend, bend) + _LEAST
    following = _mean(gone, bend) / np.sqrt(power * bend_power)
    whitened = dense(as_cells(luma), COSINES) / (sigmas * gains)
    by_tile = _log(power.mean(axis=1, keepdims=True))
    parts = [
        np.ones(1),
        np.tanh(np.array([odds / 4])),
        np.log(spectrum[[1, 3, 5]]),
        as_level(levels)[..., None],
        _log(power),
        _log(bend_power),
        following,
        np.log1p(_mean(gone**2, gone**2) / power**2) - 1,
        _log(dense(whitened**2, BANDS)),
        by_tile,
        np.quantile(_log(power), (0.1, 0.5)),
        following.mean().reshape(1),
    ]
    shape = features.shape[:2]
    spread = [np.broadcast_to(each, (*shape, each.shape[-1])) for each in parts]
    return np.concatenate([features, *spread], axis=2, dtype=np.float32)


def _removed(luma: Array, sigmas: Array, gains: Array) -> Array:
    """The mean of two grids of cells, half a cell apart."""
    removed = _below_threshold(luma, sigmas * gains)
    grid = sigmas.reshape(-1, TILE // CELL, TILE // CELL)
    between = (grid[:, 1:, 1:] + grid[:, 1:, :-1] + grid[:, :-1, 1:] + grid[:, :-1, :-1]) / 4
    removed[_INNER] += _below_threshold(luma[_INNER], between.reshape(len(luma), -1, 1) * gains)
    removed[_INNER] /= 2
    return removed


def _below_threshold(tiles: Array, deviations: Array) -> Array:
    coefficients = dense(as_cells(tiles), COSINES)
    coefficients[..., 0] = 0
    coefficients *= np.abs(coefficients) < _THRESHOLD * deviations
    return from_cells(dense(coefficients, COSINES.T))


def _mean(first: Array, second: Array) -> Array:
    return np.einsum("tcp,tcp->tc", first, second)[..., None] / CELL**2


def _log(powers: Array) -> Array:
    return np.log(powers.clip(_LEAST, _MOST)) / 2
