"""Salt and pepper: pixels, strewn at random, that hold the very least or greatest value."""

from typing import NamedTuple

import numpy as np

from texfilt.arrays import Array
from texfilt.repair.filling import around

_DOWN, _RIGHT = np.delete(np.indices((5, 5)).reshape(2, -1) - 2, 12, axis=1)
_IS_NEAR = np.hypot(_DOWN, _RIGHT) < 2
_LEAST_SHARE, _FEWEST = 1e-3, 12
_MOST_TRIED = 2000
_CHANCE = 0.1  # two shares of the neighbours that differ by less are alike
_FAR = 6  # deviations of the neighbours, which clipped noise does not reach


class Impulse(NamedTuple):
    value: float
    share: float  # of the pixels


def _neighbours(known: Array, rows: Array, columns: Array) -> tuple[Array, Array]:
    """The median of those that are not NaN, and their deviation. NaN if there are too few."""

    def median(values: Array) -> Array:
        count = np.isfinite(values).sum(axis=1)
        middle = np.sort(values, axis=1)[np.arange(len(values)), np.maximum(count - 1, 0) // 2]
        return np.where(count > 2, middle, np.nan)

    values = around(known, rows, columns, _DOWN, _RIGHT)
    centre = median(values)
    return centre, 1.48 * median(np.abs(values - centre[:, None]))


def _some(is_chosen: Array) -> tuple[Array, Array]:
    """The rows and columns of an even sample."""
    places = np.flatnonzero(is_chosen)
    return np.divmod(places[:: 1 + len(places) // _MOST_TRIED], is_chosen.shape[1])


def find_impulses(plane: Array, is_valid: Array, least_sigma: float) -> list[Impulse]:
    """Black letters and burnt-out skies hold such values too, but they lie together."""
    values = plane if is_valid.all() else plane[is_valid]
    ends, found = (float(values.min()), float(values.max())), []
    for end in ends:
        has_it = (plane == end) & is_valid
        count = np.count_nonzero(has_it)
        if count < max(_LEAST_SHARE * plane.size, _FEWEST):
            continue
        is_known = is_valid & (plane != ends[0]) & (plane != ends[1])
        known, (rows, columns) = np.where(is_known, plane, np.nan), _some(has_it)
        centre, sigma = _neighbours(known, rows, columns)
        distance = np.abs(centre - end)
        is_far = distance > _FAR * np.maximum(sigma, least_sigma)
        # With few photons, none is the next value down from one, however wide the step is.
        is_far &= distance > np.abs(plane - end).min(where=is_known, initial=np.inf)
        # The heart of a printed dot has neighbours that are nearly as dark.
        gaps = np.abs(around(known, rows, columns, _DOWN[_IS_NEAR], _RIGHT[_IS_NEAR]) - end)
        is_far &= ~(gaps < distance[:, None] / 2).any(axis=1)
        share = is_far.mean() * count / np.count_nonzero(is_valid)
        if share < _LEAST_SHARE or is_far.sum() < _FEWEST:
            continue
        others = around(has_it, rows[is_far], columns[is_far], _DOWN, _RIGHT)
        near, further = others[:, _IS_NEAR].mean(), others[:, ~_IS_NEAR].mean()
        has_noise = np.mean(sigma[is_far] > 0) > 0.3 or share > 0.01  # else they are drawn dots
        # Chance strews them beside any other pixel as often as beside each other. Paper does not.
        beside = around(has_it, *_some(is_known), _DOWN[_IS_NEAR], _RIGHT[_IS_NEAR]).mean()
        is_strewn = near < 1.25 * further + 0.02 and near < beside + _CHANCE
        if has_noise and is_strewn and further < 4 * share + 0.01:
            found.append(Impulse(end, float(max(share, further))))
    return found


def impulses_in(plane: Array, impulses: tuple[Impulse, ...]) -> Array:
    """Where more have the value than chance would give, it is the picture's own."""
    from texfilt.kernels.local_mean import local_mean

    is_bad = np.zeros(plane.shape, bool)
    for value, share in impulses:
        has_it = plane == value
        likely = share + 4 * np.sqrt(share * (1 - share) / 25) + 2 / 25
        is_bad |= has_it & (local_mean(has_it, 5) < likely)
    return is_bad
