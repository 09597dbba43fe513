"""3 by 3 convolution as Winograd's F(4×4, 3×3) (Lavin and Gray 2016): a quarter of the products.

Features are (rows, width, channels), with sides that are multiples of 4, channels a multiple of
16, and zeros beyond the border. The rows may be a ring over a taller image, or several images.

A tile is 4 by 4 outputs. A batch of tiles is transformed into 36 slots of scratch, each a matrix of
tiles by channels, multiplied slot by slot with the transformed weights, and transformed back.
"""

from typing import Any

import numpy as np
from numpy import float32

from texfilt.arrays import Array
from texfilt.kernels.jit import helper, inline, kernel
from texfilt.kernels.products import HAS_WIDE_REGISTERS, product_by_sixes
from texfilt.kernels.simd import LANES, aligned_empty, at_least, load, prefetch, spread, store

BATCH = 24  # tiles; with 96 channels their slots still fit in a 512 KiB cache
WIDEST = 96  # channels, and the fixed distance between a slot's rows, which saves address sums
SLOT = BATCH * WIDEST + LANES  # not a power of two, which would crowd the cache's sets
SCRATCH = 38 * SLOT  # the slots, one more so that products can overwrite them, and one for a tile
TILE_SPACE = 37 * SLOT

WEIGHT_TRANSFORM = np.array(
    [[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]
) / float32(24)


def transform_weights(weights: Array) -> Array:
    """(3, 3, inputs, outputs) to the (6, 6, inputs, outputs) that `convolve_tiles` takes."""
    transformed = aligned_empty(6, 6, *weights.shape[2:])
    down = np.einsum("ai,ijcd->ajcd", WEIGHT_TRANSFORM, weights)
    transformed[:] = np.einsum("bj,ajcd->abcd", WEIGHT_TRANSFORM, down)
    return transformed


@helper
def _spread_six(d: tuple[Any, ...], target: Array, at: int, step: int) -> None:
    """The input transform of six vectors, stored `step` apart."""
    two, four = spread(2), spread(4)
    even, odd = d[4] - d[2], d[3] - d[1]
    store(target, at, four * (d[0] - d[2]) + even)
    store(target, at + 3 * step, even + two * odd)
    store(target, at + 4 * step, even - two * odd)
    store(target, at + 5 * step, d[5] - d[3] - four * odd)
    even, odd = d[4] - four * d[2], d[3] - four * d[1]
    store(target, at + step, even + odd)
    store(target, at + 2 * step, even - odd)


@helper
def _gather_four(source: Array, at: int, step: int) -> tuple[Any, ...]:
    """The output transform of six vectors that lie `step` apart."""
    first, second = load(source, at + step), load(source, at + 2 * step)
    near_sum, near_gap = first + second, first - second
    first, second = load(source, at + 3 * step), load(source, at + 4 * step)
    far_sum, far_gap = first + second, first - second
    return (
        load(source, at) + near_sum + far_sum,
        near_gap + spread(2) * far_gap,
        near_sum + spread(4) * far_sum,
        near_gap + spread(8) * far_gap + load(source, at + 5 * step),
    )


@helper
def locate(features: Array, tile: int) -> int:
    """The offset of a tile's first element."""
    held, width, channels = features.shape
    strip, column = divmod(tile, width // 4)
    return (4 * strip % held * width + 4 * column) * channels


@helper
def transform_inputs(
    features: Array, height: int, first: int, count: int, scratch: Array, start: int
) -> None:
    """Fill the 36 slots that begin at `start` from `count` tiles and the pixels around each."""
    held, width, channels = features.shape
    row, zero = width * channels, spread(0)
    for index in range(count):
        top, x = divmod(4 * (first + index), width)
        y, ring_row = 4 * top % height, 4 * top % held
        corner = ring_row * row + x * channels
        above = (held - 1 if ring_row == 0 else -1) * row
        below = (4 - held if ring_row + 4 == held else 4) * row
        for channel in range(0, channels, LANES):
            for j in range(6):
                at = corner + (j - 1) * channels + channel
                column = (zero, zero, zero, zero, zero, zero)
                if 0 <= x + j - 1 < width:
                    column = (
                        load(features, at + above) if y > 0 else zero,
                        load(features, at),
                        load(features, at + row),
                        load(features, at + 2 * row),
                        load(features, at + 3 * row),
                        load(features, at + below) if y + 4 < height else zero,
                    )
                _spread_six(column, scratch, TILE_SPACE + j * LANES, 6 * LANES)
            for i in range(6):
                at = TILE_SPACE + 6 * i * LANES
                across = (
                    load(scratch, at),
                    load(scratch, at + LANES),
                    load(scratch, at + 2 * LANES),
                    load(scratch, at + 3 * LANES),
                    load(scratch, at + 4 * LANES),
                    load(scratch, at + 5 * LANES),
                )
                _spread_six(across, scratch, start + 6 * i * SLOT + index * WIDEST + channel, SLOT)


@helper
def _transform_outputs(
    scratch: Array, first: int, count: int, bias: Array, sign: float32, add: bool, result: Array
) -> None:
    width, channels = result.shape[1:]
    for index in range(count):
        corner = locate(result, first + index)
        for channel in range(0, channels, LANES):
            for j in range(6):
                column = _gather_four(scratch, j * SLOT + index * WIDEST + channel, 6 * SLOT)
                for i in range(4):
                    store(scratch, TILE_SPACE + (6 * i + j) * LANES, column[i])
            for i in range(4):
                across = _gather_four(scratch, TILE_SPACE + 6 * i * LANES, LANES)
                for j in range(4):
                    at = corner + (i * width + j) * channels + channel
                    value = across[j] + load(bias, channel)
                    value = at_least(value, spread(sign) * value)
                    store(result, at, value + load(result, at) if add else value)


@inline
def fetch(features: Array, at: int, length: int) -> None:
    for line in range(at, at + length, LANES):
        prefetch(features, line)


@inline
def unread_corner(features: Array, tile: int) -> int:
    """Where the 4 by 4 pixels begin that a tile reads and those above and to its left do not."""
    return locate(features, tile) + (features.shape[1] + 1) * features.shape[2]


@helper
def _multiply(
    features: Array, weights: Array, result: Array, start: int, count: int, scratch: Array
) -> None:
    """Multiply each slot into the one before it, and meanwhile fetch what is needed next.

    A slot fetches a tile of the next batch's features, and one of this batch's result. That goes
    a few lines at a time: in longer bursts, the products would wait for memory.
    """
    width, (inputs, outputs) = features.shape[1], weights.shape[2:]
    columns = outputs if HAS_WIDE_REGISTERS else LANES
    share = -(-4 * inputs * columns // outputs)
    for slot in range(36):
        coming = unread_corner(features, start + BATCH + slot)
        written = locate(result, start + slot)
        for row in range((count + 5) // 6):  # of a tile that is fetched, and of blocks of six tiles
            for block in range(outputs // columns):
                first, column = slot * SLOT + 6 * row * WIDEST, block * columns
                if slot < BATCH:
                    fetch(features, coming + row * width * inputs + block * share, share)
                    fetch(result, written + row * width * outputs + 4 * column, 4 * columns)
                left, right = (first + SLOT, WIDEST, 1), (slot * inputs * outputs + column, outputs)
                target, shape = (first + column, WIDEST), (6, inputs, columns)
                product_by_sixes(scratch, left, weights, right, scratch, target, shape, False)


@kernel
def convolve_tiles(
    features: Array,
    height: int,
    weights: Array,
    bias: Array,
    sign: float32,
    add: bool,
    result: Array,
    first: int,
    stop: int,
    scratch: Array,
) -> None:
    """Set `result` to convolution + bias, or add that to it, in a range of tiles.

    With `sign` -1 rather than 1, it is the absolute value of that.
    """
    for start in range(first, stop, BATCH):
        count = min(BATCH, stop - start)
        transform_inputs(features, height, start, count, scratch, SLOT)
        _multiply(features, weights, result, start, count, scratch)
        _transform_outputs(scratch, start, count, bias, sign, add, result)
