"""The layers of a small network, on float32 features whose last axis is the channels.

Work is cut into fixed pieces that write apart, so the result is the same on any number of threads.
"""

import functools
import threading

import numpy as np

from texfilt.arrays import Array
from texfilt.kernels.jit import helper, kernel
from texfilt.kernels.network import winograd
from texfilt.kernels.network.relay import Band
from texfilt.kernels.network.winograd import fetch
from texfilt.kernels.products import HAS_WIDE_REGISTERS, product_by_fours
from texfilt.kernels.simd import LANES, aligned_empty, aligned_zeros
from texfilt.threads import in_runs

_local = threading.local()


def _scratch() -> Array:
    """Zeroed once: a short batch of tiles multiplies a few stale rows, which must be finite."""
    if not hasattr(_local, "scratch"):
        _local.scratch = aligned_zeros(winograd.SCRATCH)
    return _local.scratch


def convolve(
    weights: Array,
    bias: Array,
    features: Array,
    result: Array,
    band: Band,
    rectify: bool = False,
    add: bool = False,
) -> None:
    """Set `result` to a 3 by 3 convolution with transformed weights, or add that to it.

    `rectify` takes the absolute value.
    """
    sign, across = np.float32(-1 if rectify else 1), features.shape[1] // 4
    run = functools.partial(
        winograd.convolve_tiles, features, band.height, weights, bias, sign, add, result
    )
    start, tiles = band.first // 4 * across, (band.stop - band.first) // 4 * across
    in_runs(lambda first, stop: run(start + first, start + stop, _scratch()), tiles, winograd.BATCH)


def halve(weights: Array, features: Array, result: Array, band: Band) -> None:
    """Mix each 2 by 2 block of pixels into one. `weights` is (2, 2 * inputs, outputs)."""
    band.by_rows(functools.partial(_halve_rows, features, weights, result))


def double(weights: Array, features: Array, onto: Array, band: Band) -> None:
    """Add each pixel to a 2 by 2 block of `onto`. `weights` is (2, inputs, 2 * outputs)."""
    band.by_rows(functools.partial(_double_rows, features, weights, onto))


def dense(rows: Array, weights: Array) -> Array:
    """rows @ weights, without the threads that BLAS would start."""
    inputs, outputs = weights.shape
    count = rows.size // inputs
    left = _padded(rows.reshape(count, inputs), count + -count % 4, inputs)
    right = _padded(weights, inputs, outputs + -outputs % LANES)
    result = aligned_empty(len(left), right.shape[1])
    _dense_rows(left, right, result)
    return result[:count, :outputs].reshape(*rows.shape[:-1], outputs)


def _padded(matrix: Array, rows: int, columns: int) -> Array:
    if matrix.shape == (rows, columns):
        return np.require(matrix, np.float32, ["C", "W"])
    padded = np.zeros((rows, columns), np.float32)
    padded[: len(matrix), : matrix.shape[1]] = matrix
    return padded


@kernel
def _halve_rows(features: Array, weights: Array, result: Array, first: int, stop: int) -> None:
    for row in range(2 * first, 2 * stop):
        _mix_row(features, row, weights[row % 2], result, row // 2, row % 2 > 0)


@kernel
def _double_rows(features: Array, weights: Array, result: Array, first: int, stop: int) -> None:
    for row in range(2 * first, 2 * stop):
        _mix_row(features, row // 2, weights[row % 2], result, row, True)


@helper
def _mix_row(features: Array, source: int, mix: Array, result: Array, row: int, add: bool) -> None:
    """Multiply a row of features into a row of the result, and fetch the next row of each."""
    inputs, outputs = mix.shape
    source, row = source % len(features), row % len(result)
    width = features.shape[1] * features.shape[2] // inputs
    columns = outputs if HAS_WIDE_REGISTERS else LANES
    share = -(-4 * inputs * columns // outputs)
    coming, written = (source + 1) * width * inputs, (row + 1) * width * outputs
    for column in range(0, outputs, columns):
        for x in range(0, width, 4):
            fetch(features, coming, share)
            fetch(result, written, 4 * columns)
            coming, written = coming + share, written + 4 * columns
            left, target = (
                ((source * width + x) * inputs, inputs, 1),
                ((row * width + x) * outputs + column, outputs),
            )
            shape = (4, inputs, columns)
            product_by_fours(features, left, mix, (column, outputs), result, target, shape, add)


@kernel
def _dense_rows(rows: Array, weights: Array, result: Array) -> None:
    inputs, outputs = weights.shape
    for row in range(0, len(rows), 64):  # so that the rows stay in cache for every column
        left, target = (row * inputs, inputs, 1), (row * outputs, outputs)
        shape = (min(64, len(rows) - row), inputs, outputs)
        product_by_fours(rows, left, weights, (0, outputs), result, target, shape, False)
