"""What the estimate's network sees: measurements of each 8 by 8 cell of some 32 by 32 tiles.

They are spectra at three scales, and the skew, direction and colour that tell texture from noise.
All are taken on a range of 1, so that an image's scale and offset do not matter.
"""

import functools
from typing import Any

import numpy as np
from scipy import fft

from texfilt.arrays import Array
from texfilt.kernels.network.layers import dense
from texfilt.noise.cells import (
    CELL,
    COSINES,
    DOWN,
    RADIUS,
    RIGHT,
    TILE,
    Range,
    as_cells,
    averages,
    halved,
    rings,
)
from texfilt.noise.stabilise import opponent_basis
from texfilt.threads import parallel

# Where a curve is measured, from darkest to brightest. Noise changes fastest near the ends.
KNOTS = np.array([0, 0.03, 0.09, 0.2, 0.35, 0.5, 0.65, 0.8, 0.92, 1])
# The first features are each channel's brightness, its power in three bands, and its power in
# the polynomials of the highest degrees.
BRIGHTNESS, CHANNEL_POWERS, ROUGHNESS = slice(0, 3), slice(3, 12), slice(12, 15)
_FLOOR = 1e-12  # of a power: a deviation of a millionth of the range counts as none
_REACH = 3  # ranges, beyond which values are clipped so that an outlier spoils one cell only
_BATCH = 96  # tiles at most, which a thread measures at once

_SLANT = np.arctan2(DOWN, RIGHT) // (np.pi / 6 + 1e-6)
_FINE = averages(rings(RADIUS, 0.5, 1.5, 2.3, 3.7, 5.5, 7.5, 11))
BANDS = averages(rings(RADIUS, 1.2, 3.7, 6.5, 11))
_OCTAVES = averages(rings(RADIUS, 0.5, 1.5, 3.2, 6, 11))
_DIRECTIONS = averages(
    [ring & (slant == _SLANT) for ring in rings(RADIUS, 1.5, 3.7, 7.5) for slant in range(3)]
    + [DOWN == CELL - 1, RIGHT == CELL - 1]
)
# A steep, smooth slope leaks into every cosine, but not into polynomials of a high degree.
_LEGENDRE = np.linalg.qr(np.vander(np.linspace(-1, 1, CELL), increasing=True))[0]
_POLYNOMIALS = np.kron(_LEGENDRE, _LEGENDRE).astype(np.float32)
_DEGREES = averages(rings(DOWN + RIGHT, 2, 4, 6, 8, 10, 14))
_HIGH_DEGREES = averages(rings(DOWN + RIGHT, 7, 14))
_WINDOW = np.sin(np.pi * (np.arange(TILE, dtype=np.float32) + 0.5) / TILE) ** 2 / (3 / 8) ** 0.5
_FREQUENCY = np.hypot(fft.fftfreq(TILE)[:, None], fft.rfftfreq(TILE))
_TILE_RINGS = averages(rings(_FREQUENCY, 0.05, 0.13, 0.23, 0.34, 0.46, 0.57, 0.71))


def normalised(tiles: Array, extent: Range) -> Array:
    """(channels, tiles, 32, 32), on a range of 1."""
    low = extent.low[:, None, None, None]
    return np.clip((tiles - low) / extent.span, -_REACH, 2 * _REACH).astype(np.float32)


def measure(channels: Array, extent: Range, is_toned: bool) -> Array:
    """Normalised tiles, grey or RGB, to (tiles, 16 cells, features)."""
    ends = tuple(end(channels, axis=(1, 2, 3), keepdims=True) for end in (np.max, np.min))
    batches = np.array_split(channels, -(-channels.shape[1] // _BATCH), axis=1)
    measured = parallel(lambda batch: _measure_batch(batch, ends, extent, is_toned), batches)
    return np.concatenate(list(measured))


def _measure_batch(
    channels: Array, ends: tuple[Array, ...], extent: Range, is_toned: bool
) -> Array:
    """`ends` are each channel's highest and lowest value in all the tiles."""
    is_colour, (top, bottom) = len(channels) == 3, ends
    planes = np.einsum("ij,jtyx->ityx", opponent_basis([1.0] * len(channels)), channels)
    cells, powers = as_cells(channels), _powers(planes)
    means = cells.mean(axis=3, keepdims=True)
    brightness = means * (extent.span / (extent.high - extent.low))[:, None, None, None]
    bands = dense(_powers(channels) if is_colour else powers, BANDS)
    polynomials = dense(cells - means, _POLYNOMIALS) ** 2
    at_top, at_bottom = ((cells == end).mean(axis=(0, 3))[..., None] for end in (top, bottom))
    over_bottom = (means - bottom) / np.sqrt(bands[..., 1:2] + np.float32(_FLOOR))
    windowed = _windowed_powers(planes)
    coarse = [_levels(4 * _powers(half := halved(planes)), _OCTAVES)]
    coarse.append(_levels(16 * _powers(halved(half)), _OCTAVES))
    by_plane = [_levels(powers, _FINE), *coarse, _levels(windowed, _TILE_RINGS)]
    by_channel = [np.clip(brightness, 0, 1), _log(bands), _levels(polynomials, _HIGH_DEGREES)]
    parts = [
        *(each[i % len(each)] for each in by_channel for i in range(3)),
        *(each[i] if i < len(each) else 0 * each[0] for each in by_plane for i in range(3)),
        _levels(powers[0], _DIRECTIONS),
        # The mean of a logarithm ignores the few strong peaks of a weave.
        dense(_log(powers[0]), BANDS),
        dense(_log(windowed[0]), _TILE_RINGS),
        _shapes(as_cells(planes)),
        at_top,
        at_bottom,
        np.full_like(at_top, is_colour),
        np.full_like(at_top, is_toned),
        _levels(polynomials.mean(axis=0), _DEGREES),
        np.log1p(over_bottom.clip(0, 50)).mean(axis=0),
        _as_slopes(channels) if is_colour else 0 * at_top,
    ]
    return np.concatenate([_for_each_cell(part) for part in parts], axis=2, dtype=np.float32)


def _as_slopes(channels: Array) -> Array:
    """Near 1 for a tile whose red and green are the slopes of one surface, as in a normal map."""
    red = channels[0, :, 2:, 1:-1] - channels[0, :, :-2, 1:-1]
    green = channels[1, :, 1:-1, 2:] - channels[1, :, 1:-1, :-2]
    both, *own = (
        np.einsum("tyx,tyx->t", *pair) for pair in ((red, green), (red,) * 2, (green,) * 2)
    )
    return (2 * np.abs(both) / (own[0] + own[1] + np.float32(_FLOOR)))[:, None, None]


def _for_each_cell(values: Array) -> Array:
    """Repeat what was measured on larger squares, (tiles, squares, features), over their cells."""
    count = values.shape[1]
    return values if count == (TILE // CELL) ** 2 else values[:, _squares_of_cells(count)]


@functools.cache
def _squares_of_cells(count: int) -> Array:
    down, right = np.indices((TILE // CELL,) * 2).reshape(2, -1)
    across = round(count**0.5)
    size = TILE // CELL // across
    return down // size * across + right // size


def _powers(tiles: Array) -> Array:
    """Squared cosine coefficients, in which white noise of deviation σ has the mean σ²."""
    return dense(as_cells(tiles), COSINES) ** 2


def _windowed_powers(tiles: Array) -> Array:
    """A window keeps strong low frequencies from leaking into faint high ones."""
    centred = tiles - tiles.mean(axis=(-2, -1), keepdims=True)
    spectrum = fft.rfft2(centred * (_WINDOW[:, None] * _WINDOW), norm="ortho")
    return (spectrum.real**2 + spectrum.imag**2).reshape(*tiles.shape[:2], 1, -1)


def _log(powers: Array) -> Array:
    """Scaled so that usual values lie within a few units of zero."""
    return np.log(powers + np.float32(_FLOOR)) / 4 + 2


def log_deviation(level: Any) -> Any:
    """From a power as the features hold it."""
    return 2 * (level - 2)


def as_level(log_deviation: Any) -> Any:
    """The inverse of `log_deviation`."""
    return log_deviation / 2 + 2


def _levels(powers: Array, bands: Array) -> Array:
    return _log(dense(powers, bands))


def _shapes(cells: Array) -> Array:
    """How far each cell is from Gaussian, even and colourless, whatever its contrast."""

    def mean(values: Array) -> Array:
        return np.einsum("tcyx->tc", values) / values[0, 0].size

    def standard(values: Array) -> Array:
        return values / np.sqrt(mean(values * values) + np.float32(_FLOOR))[..., None, None]

    squares = cells.reshape(*cells.shape[:3], CELL, CELL)
    luma, centre = squares[0], squares[0, ..., 1:-1, 1:-1]
    above, below = luma[..., :-2, 1:-1], luma[..., 2:, 1:-1]
    left, right = luma[..., 1:-1, :-2], luma[..., 1:-1, 2:]
    value = standard(luma - mean(luma)[..., None, None])
    bend = standard(4 * centre - above - below - left - right)
    down, across = below - above, right - left
    slope = mean(down**2 + across**2) + np.float32(_FLOOR)
    steps = [standard(np.diff(plane, axis=3)) for plane in squares]
    value_power, bend_power = value * value, bend * bend
    measures = [
        mean(value_power * value),
        np.log1p(mean(value_power * value_power)),
        mean(bend_power * bend),
        np.log1p(mean(bend_power * bend_power)),
        mean(bend_power * value[..., 1:-1, 1:-1]),
        np.hypot(mean(down**2 - across**2), 2 * mean(down * across)) / slope,
        mean((centre == left).astype(np.float32) + (centre == above)),
        *(mean(steps[0] * steps[i]) if i < len(steps) else 0 * slope for i in (1, 2)),
    ]
    return np.stack(measures, axis=2)
