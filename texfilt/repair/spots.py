"""Hot and dead pixels, fireflies, impulses and the tracks of cosmic rays.

One pixel cannot tell a defect from a glint, but many together can: a lens leaves a skirt around
the sharpest glint, and a defect has none.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from texfilt.arrays import Array
from texfilt.kernels.spots import REACH, Peaks, find_peaks
from texfilt.repair.filling import around, fill
from texfilt.repair.impulses import Impulse, find_impulses, impulses_in
from texfilt.repair.ink import are_dotted_lines, without_writing
from texfilt.repair.photons import are_photons

MARGIN = 32
_TOWERING, _CLEAR = 12, 5.5  # heights in σ: that count as evidence, and that are mended
_FEWEST, _FEWEST_SUSPECTED = 6, 3
_TOWERING_SHARE = 0.2  # of the clear ones; the tail of any noise or texture falls faster
_WIDEST_SKIRT = 0.035
_MOST_ALIKE = 3  # of the 5 by 5 pixels around a spot, with itself; chance seldom gives more
_SKY = 3.8  # the finest detail's 95th percentile over its median, which is 2.9 for noise
_ROUNDING = 8 * np.finfo(np.float32).eps  # of the largest value: smaller steps are no counts
_RUN, _ROUGH_SHARE = 24, 0.97  # pixels along a row, and the quantile of such runs that counts
_LINE = np.arange(-20, 21)  # what is as bright along most of this is a line of the picture
# The share of its height up to which a track may be 3 pixels wide: to count as evidence, which no
# lamp may; and to be mended, which one beside a star must be.
_SURELY_THIN, _THIN = 0.15, 0.5
_HALO = np.indices((5, 5)).reshape(2, -1) - 2


@dataclass(frozen=True)
class Spots:
    """What to mend in one channel."""

    least_sigma: float
    impulses: tuple[Impulse, ...] = ()
    lone: bool = False
    tracks: bool = False
    share: float = 0  # of the pixels that were looked at
    spares_writing: bool = False

    def __bool__(self) -> bool:
        return bool(self.impulses or self.lone or self.tracks)

    def mend(self, plane: Array) -> None:
        if self.impulses:
            fill(plane, impulses_in(plane, self.impulses))
        if self.lone or self.tracks:
            peaks = find_peaks(plane, self.least_sigma, self.tracks or self.spares_writing)
            peaks = without_writing(peaks) if self.spares_writing else peaks
            is_bad = _are_clear(peaks) & self.lone
            fill(plane, is_bad | _tracks(plane, peaks, _THIN) if self.tracks else is_bad)


def _are_clear(peaks: Peaks) -> Array:
    return peaks.is_lone & (np.abs(peaks.heights) > _CLEAR * peaks.sigmas)


def _is_even(rows: Array) -> bool:
    """Whether the finest detail along them is nearly all noise, as under a telescope."""
    usual, rare = np.quantile(np.abs(np.diff(rows, 2)), (0.5, 0.95))
    return bool(rare < _SKY * usual)


def _roughest(bends: Array) -> float:
    """The usual bend in the noisiest parts. Edges and spots are too few to count in a run."""
    runs = np.resize(bends, (-(-bends.size // _RUN), _RUN))
    return float(np.quantile(np.median(runs, axis=1), _ROUGH_SHARE))


def find_spots(plane: Array, is_valid: Array, is_ordered: bool) -> tuple[Spots, bool]:
    """What is beyond doubt, or was ordered; and whether more is suspected."""
    step = 1 + plane.size // (1 << 14)
    rows, valid = plane[::step], is_valid[::step]
    bends = np.abs(np.diff(rows, 2))[valid[:, 1:-1]]
    if not bends.any():
        return Spots(1, lone=is_ordered), False
    is_inner = (rows > rows[valid].min()) & (rows < rows[valid].max())  # and so no impulse
    inner = bends[(is_inner[:, :-2] & is_inner[:, 1:-1] & is_inner[:, 2:])[valid[:, 1:-1]]]
    quiet = np.quantile(inner if inner.size else bends, 0.25)
    # With few counts most steps are zero, and then one count is the noise.
    dust = _ROUNDING * np.abs(rows[valid]).max()
    least_sigma = float(max(0.6 * quiet, bends.min(where=bends > dust, initial=bends.max())))
    if impulses := tuple(find_impulses(plane, is_valid, least_sigma)):
        plane = plane.copy()
        Spots(least_sigma, impulses).mend(plane)
    impulse_share = sum(each.share for each in impulses)
    low, high = np.quantile(rows[valid], (0.01, 0.99))
    has_giants = plane.max(where=is_valid, initial=high) - high > high - low
    with_ridges = (has_giants or is_ordered) and any(map(_is_even, (rows, plane[:, ::step].T)))
    spares_writing = with_ridges and not is_ordered
    peaks = find_peaks(plane, least_sigma, with_ridges)
    peaks = without_writing(peaks) if spares_writing else peaks
    clear = _are_clear(peaks) & is_valid
    heights, sigmas, skirts = (each.ravel()[np.flatnonzero(clear)] for each in peaks[:3])
    towering = (np.abs(heights) > _TOWERING * sigmas) & (sigmas > least_sigma / 2) & (skirts != 0)
    count = np.count_nonzero(towering)
    is_bare = count > 0 and abs(np.median(skirts[towering])) < _WIDEST_SKIRT
    # One photon towers over a dark ground too, but not over the noise where there are many.
    is_large = is_bare and np.median(np.abs(heights[towering])) > _roughest(bends)
    is_apart = is_large and count > _TOWERING_SHARE * len(heights)
    places = np.flatnonzero(clear)[towering]
    is_apart = is_apart and not (
        _have_company(plane, peaks, places) or are_dotted_lines(peaks, places)
    )
    if is_apart and not is_ordered:
        found = np.where(clear, peaks.heights, 0)
        if are_photons(plane, found, count / len(heights)):
            return Spots(least_sigma, impulses, share=impulse_share), True
    lone = is_ordered or (is_apart and count >= _FEWEST)

    tracks, share = False, len(heights) * lone / plane.size
    if with_ridges and (is_valid & peaks.is_ridge).any():
        on_tracks = _tracks(plane, peaks, _SURELY_THIN) & is_valid & ~clear
        giants = np.count_nonzero(on_tracks & (peaks.heights > 2 * (high - low)))
        tracks = bool(lone or giants >= _FEWEST)
        share += tracks * on_tracks.mean()
    spots = Spots(
        least_sigma, impulses, bool(lone), tracks, float(share + impulse_share), spares_writing
    )
    return spots, bool(not lone and is_apart and count >= _FEWEST_SUSPECTED)


def _have_company(plane: Array, peaks: Peaks, places: Array) -> bool:
    """Whether most have their like close by, as the gaps between a drawing's lines do."""
    rows, columns = np.divmod(places, plane.shape[1])
    falls = plane[rows, columns, None] - around(plane, rows, columns, *_HALO)
    is_alike = falls / peaks.heights[rows, columns, None] < 0.5
    return bool(np.median(is_alike.sum(axis=1)) > _MOST_ALIKE)


def _tracks(plane: Array, peaks: Peaks, thickest: float) -> Array:
    """The bright pixels at and beside a ridge, unless they run on along a row or a column."""

    def excess(rows: Array, columns: Array) -> Array:
        lines = (
            around(plane, rows, columns, *pair) for pair in ((_LINE, 0 * _LINE), (0 * _LINE, _LINE))
        )
        return plane[rows, columns] - np.maximum(*(np.median(each, axis=1) for each in lines))

    rows, columns = np.nonzero(peaks.is_ridge)
    sigmas, is_bad = peaks.sigmas[rows, columns], np.zeros(plane.shape, bool)
    own = excess(rows, columns)
    is_seed = own > peaks.heights[rows, columns] / 2
    body, top = _body_and_top(plane, rows, columns) - (plane[rows, columns] - own)
    is_seed &= body < thickest * top
    is_bad[rows[is_seed], columns[is_seed]] = True
    is_seed &= around(is_bad, rows, columns, *_HALO).sum(axis=1) > 2  # one alone may be on a star
    rows, columns = (
        (own[is_seed, None] + offsets).clip(0, length - 1).ravel()
        for own, offsets, length in zip((rows, columns), _HALO, plane.shape, strict=True)
    )
    is_bright = excess(rows, columns) > 3 * sigmas[is_seed].repeat(_HALO.shape[1])
    is_bad[rows[is_bright], columns[is_bright]] = True
    return is_bad


def _body_and_top(plane: Array, rows: Array, columns: Array) -> Array:
    """The highest value nearby that a whole 3 by 3 reaches, as in a lamp; and that any does."""
    near = around(plane, rows, columns, *np.indices((7, 7)).reshape(2, -1) - 3)
    squares = sliding_window_view(near.reshape(-1, 7, 7), (3, 3), axis=(1, 2))
    return np.stack([squares.min(axis=(3, 4)).max(axis=(1, 2)), near.max(axis=1)])


def away_from(holes: Array) -> Array:
    """The pixels whose surroundings are all real."""
    from texfilt.kernels.local_mean import local_mean

    return local_mean(holes, 2 * REACH + 1) == 0
