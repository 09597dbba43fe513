"""Give bad pixels the values that their good neighbours suggest."""

import numpy as np

from texfilt.arrays import Array

_DIRECTIONS = np.array([(0, 1), (1, 0), (1, 1), (1, -1)])
_REACH = 5  # pixels, in which a good one is looked for


def around(plane: Array, rows: Array, columns: Array, down: Array, right: Array) -> Array:
    """(pixels, offsets): the values at some offsets from some pixels. Borders are mirrored."""

    def mirrored(indices: Array, length: int) -> Array:
        return np.abs(length - 1 - np.abs(np.abs(indices) - (length - 1))).clip(0, length - 1)

    height, width = plane.shape
    return plane[mirrored(rows[:, None] + down, height), mirrored(columns[:, None] + right, width)]


def fill(plane: Array, is_bad: Array) -> None:
    """In place. Each direction counts as far as the picture is even along it."""
    rows, columns = np.nonzero(is_bad)
    known, each = np.where(is_bad, np.nan, plane), np.arange(len(rows))
    guesses, changes, distances = [], [], np.arange(1, _REACH + 1)
    for step in _DIRECTIONS:
        ends = []
        for down, right in (step, -step):
            ray = around(known, rows, columns, down * distances, right * distances)
            nearest = np.isnan(ray).argmin(axis=1)
            ends.append((ray[each, nearest], nearest + 1))
        (first, near), (second, far) = ends
        guesses.append((first * far + second * near) / (near + far))
        # The steps in this direction among the pixels nearby, and that across the gap.
        down, right = np.indices((3, 3)).reshape(2, -1) - 1
        before, after = (
            around(known, rows, columns, down + s[0], right + s[1]) for s in (-step, step)
        )
        steps = np.abs(after - before)
        total = np.nansum(steps, axis=1) + np.abs(first - second)
        changes.append(
            total / (np.isfinite(steps).sum(axis=1) + 1) * np.sqrt((near + far) * np.hypot(*step))
        )
    change = np.nan_to_num(changes, nan=np.inf)
    is_known = np.isfinite(change).any(axis=0)
    change, values = change[:, is_known], np.nan_to_num(guesses)[:, is_known]
    tiny = np.finfo(np.float32).tiny
    weights = ((change.min(axis=0) + tiny) / (change + tiny)) ** 3
    plane[rows[is_known], columns[is_known]] = np.average(values, axis=0, weights=weights)
