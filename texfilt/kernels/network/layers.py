"""The layers of a small network, on float32 features whose last axis is the channels.

Work is cut into fixed pieces that write apart, so the result is the same on any number of threads.
"""

import functools
import math
import threading

import numpy as np

from texfilt.arrays import Array
from texfilt.kernels.jit import helper, kernel
from texfilt.kernels.network import winograd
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
    features: Array,
    weights: Array,
    bias: Array,
    rectify: bool = False,
    onto: Array | None = None,
    space: Array | None = None,
) -> Array:
    """A 3 by 3 convolution with transformed weights. Given `onto`, the result is added to it.

    `rectify` takes the absolute value. A new result takes the start of `space`, if that is given.
    """
    result, shape = onto, (*features.shape[:3], len(bias))
    if result is None:
        result = (
            aligned_empty(*shape) if space is None else space[: math.prod(shape)].reshape(shape)
        )
    sign = np.float32(-1 if rectify else 1)
    run = functools.partial(
        winograd.convolve_tiles, features, weights, bias, sign, onto is not None, result
    )
    tiles = features[..., 0].size // 16
    in_runs(lambda first, stop: run(first, stop, _scratch()), tiles, winograd.BATCH)
    return result


def halve(features: Array, weights: Array) -> Array:
    """Mix each 2 by 2 block of pixels into one. `weights` is (2, 2 * inputs, outputs)."""
    images, height, width, _ = features.shape
    result = aligned_empty(images, height // 2, width // 2, weights.shape[2])
    in_runs(functools.partial(_halve_rows, features, weights, result), images * height // 2)
    return result


def double(features: Array, weights: Array, onto: Array) -> Array:
    """Add each pixel to a 2 by 2 block of `onto`. `weights` is (2, inputs, 2 * outputs)."""
    images, height = features.shape[:2]
    in_runs(functools.partial(_double_rows, features, weights, onto), images * height)
    return onto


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
    width = features.shape[2] * features.shape[3] // inputs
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
