"""Interpolation in a table, several times as quick as NumPy's search for each value."""

import numpy as np

from texfilt.arrays import Array
from texfilt.kernels.jit import kernel

_BUCKETS = 8192
_ONE = np.uint64(1)  # unsigned indices need no check for a count from the end


class Lookup:
    """Straight between rising knots, and on past the ends with the two slopes that are given."""

    def __init__(self, x: Array, y: Array, first: float, last: float) -> None:
        gaps = np.diff(x)
        slopes = np.concatenate([[first], np.diff(y) / np.where(gaps > 0, gaps, np.inf), [last]])
        starts = np.searchsorted(x, np.linspace(x[0], x[-1], _BUCKETS + 1), "right")
        # One more line and bucket serve the values under the first knot, and no search passes inf.
        lines = np.concatenate([x[:1], x, [np.inf]]), np.append(y[0], y), slopes
        self._tables = *lines, np.append(0, starts).astype(np.uint16)

    def __call__(self, values: Array, dtype: np.dtype) -> Array:
        values = np.require(values, np.result_type(values, np.float32), ["C", "W"])
        result = np.empty(values.shape, dtype)
        _look_up(values.reshape(-1), *self._tables, result.reshape(-1))
        return result


@kernel
def _look_up(
    values: Array, x: Array, y: Array, slopes: Array, starts: Array, result: Array
) -> None:
    low, scale = x[0], _BUCKETS / (x[-2] - x[0])
    last = np.uint32(len(starts) - 1)
    for i in range(len(values)):
        value = values[i]
        bucket = np.int32(min(max((value - low) * scale + 1, 0.0), _BUCKETS + 1.0))
        at = np.uint64(starts[min(np.uint32(bucket), last)])  # NaN is in no bucket
        # Most searches take no step or one, and a branch between those would be hard to predict.
        at += np.uint64(x[at + _ONE] < value)
        while x[at + _ONE] < value:
            at += _ONE
        result[i] = y[at] + slopes[at] * (value - x[at])
