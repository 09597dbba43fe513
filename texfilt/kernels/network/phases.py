"""Between whole planes and the network's half-size features.

A feature's 16 channels are four values at each of the four phases of a 2 by 2 block.
"""

import functools

from numpy import float32

from texfilt.arrays import Array
from texfilt.kernels.jit import kernel
from texfilt.kernels.network.relay import Band
from texfilt.kernels.simd import spread, store

CHANNELS = 16
ONE, _TINY = float32(1), float32(1e-30)


def split_phases(planes: list[Array], features: Array, band: Band) -> None:
    """Up to four float32 planes, as features. Those that are missing are zero."""
    four = (*planes, *[planes[0]] * (4 - len(planes)))  # one type, so that it compiles once
    band.by_rows(functools.partial(_split_rows, four, len(planes), features))


def join_correction(
    residuals: tuple[Array, Array], gain: float, result: Array, features: Array, band: Band
) -> None:
    """Set `result` to the correction that the last layer describes.

    Its four values are a correction that it drew, a gate on that, and the shares of the residual
    and of the blurred residual to put back.
    """
    band.by_rows(functools.partial(_join_rows, features, *residuals, float32(gain), result))


def join_texture(detail: Array, result: Array, features: Array, band: Band) -> None:
    """Set `result` to the texture that the last layer describes.

    Its first value is what it drew, and the next two vote for and against taking the detail.
    """
    band.by_rows(functools.partial(_texture_rows, features, detail, result))


@kernel
def _texture_rows(features: Array, detail: Array, result: Array, first: int, stop: int) -> None:
    for y in range(2 * first, 2 * stop):
        row = features[y // 2 % len(features)]
        for x in range(result.shape[1]):
            made, phase = row[x >> 1], 2 * (y & 1) + (x & 1)
            votes, against = abs(made[4 + phase]), abs(made[8 + phase])
            result[y, x] = made[phase] + detail[y, x] * votes / max(votes + against, _TINY)


@kernel
def _split_rows(
    planes: tuple[Array, ...], count: int, features: Array, first: int, stop: int
) -> None:
    for y in range(first, stop):
        row = features[y % len(features)]
        if count < 4:
            for at in range(0, row.size, CHANNELS):
                store(row, at, spread(0))
        for index in range(count):
            upper, lower = planes[index][2 * y], planes[index][2 * y + 1]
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
    for y in range(2 * first, 2 * stop):
        row = features[y // 2 % len(features)]
        for x in range(result.shape[1]):
            made, phase = row[x >> 1], 2 * (y & 1) + (x & 1)
            drawn = made[phase] * (ONE + min(max(made[4 + phase], -ONE), ONE))
            put_back = made[8 + phase] * residual[y, x] + made[12 + phase] * blurred[y, x]
            result[y, x] = gain * (drawn + put_back)
