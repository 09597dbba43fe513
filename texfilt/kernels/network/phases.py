"""Between whole planes and the network's half-size features.

A feature's 16 channels are four values at each of the four phases of a 2 by 2 block.
"""

import functools

import numpy as np
from numpy import float32

from texfilt.arrays import Array
from texfilt.kernels.jit import kernel
from texfilt.kernels.simd import aligned_empty
from texfilt.threads import in_runs

ONE, _TINY = float32(1), float32(1e-30)


def split_phases(planes: list[Array]) -> Array:
    """Up to four float32 planes, as features. Those that are missing are zero."""
    height, width = planes[0].shape
    four = (*planes, *[np.zeros_like(planes[0])] * (4 - len(planes)))
    features = aligned_empty(1, height // 2, width // 2, 16)
    in_runs(functools.partial(_split_rows, four, features[0]), height // 2)
    return features


def join_phases(features: Array, residual: Array, blurred: Array, gain: float) -> Array:
    """The correction that the last layer describes.

    Its four values are a correction that it drew, a gate on that, and the shares of the residual
    and of the blurred residual to put back.
    """
    result = np.empty_like(residual)
    run = functools.partial(_join_rows, features[0], residual, blurred, float32(gain), result)
    in_runs(run, len(result))
    return result


def join_texture(features: Array, detail: Array) -> Array:
    """The texture that the last layer describes.

    Its first value is what it drew, and the next two vote for and against taking the detail.
    """
    result = np.empty_like(detail)
    in_runs(functools.partial(_texture_rows, features[0], detail, result), len(result))
    return result


@kernel
def _texture_rows(features: Array, detail: Array, result: Array, first: int, stop: int) -> None:
    for y in range(first, stop):
        for x in range(result.shape[1]):
            made, phase = features[y >> 1, x >> 1], 2 * (y & 1) + (x & 1)
            votes, against = abs(made[4 + phase]), abs(made[8 + phase])
            result[y, x] = made[phase] + detail[y, x] * votes / max(votes + against, _TINY)


@kernel
def _split_rows(planes: tuple[Array, ...], features: Array, first: int, stop: int) -> None:
    for y in range(first, stop):
        for index in range(4):
            upper, lower, row = planes[index][2 * y], planes[index][2 * y + 1], features[y]
            for x in range(len(row)):
                row[x, 4 * index], row[x, 4 * index + 1] = upper[2 * x], upper[2 * x + 1]
                row[x, 4 * index + 2], row[x, 4 * index + 3] = lower[2 * x], lower[2 * x + 1]


@kernel
def _join_rows(
    features: Array,
    residual: Array,
    blurred: Array,
    gain: float32,
    result: Array,
    first: int,
    stop: int,
) -> None:
    for y in range(first, stop):
        for x in range(result.shape[1]):
            made, phase = features[y >> 1, x >> 1], 2 * (y & 1) + (x & 1)
            drawn = made[phase] * (ONE + min(max(made[4 + phase], -ONE), ONE))
            put_back = made[8 + phase] * residual[y, x] + made[12 + phase] * blurred[y, x]
            result[y, x] = gain * (drawn + put_back)
