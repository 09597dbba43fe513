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
        starts = starts.astype(np.uint16)
        self._tables = np.array([np.append(x[0], x), np.append(y[0], y), slopes]), starts

    def __call__(self, values: Array, dtype: np.dtype) -> Array:
        values = np.require(values, np.result_type(values, np.float32), ["C", "W"])
        result = np.empty(values.shape, dtype)
        _look_up(values.reshape(-1), *self._tables, result.reshape(-1))
        return result


@kernel
def _look_up(values: Array, table: Array, starts: Array, result: Array) -> None:
    x, y, slopes = table[0], table[1], table[2]
    low, scale, last = x[0], _BUCKETS / (x[-1] - x[0]), np.uint64(len(x) - 1)
    for i in range(len(values)):
        value = values[i]
        bucket = np.uint64(min(max((value - low) * scale, 0), _BUCKETS))
        at = np.uint64(starts[bucket] if value >= low else 0)
        # Most searches take no step or one, and a branch between those would be hard to predict.
        at += np.uint64((at < last) & (x[min(at + _ONE, last)] <= value))
        while at < last and x[at + _ONE] <= value:
            at += _ONE
        result[i] = y[at] + slopes[at] * (value - x[at])
