"""Find each reference patch's nearest patches in a window around it."""

import functools

import numpy as np
from numpy import float32, uint64

from texfilt.arrays import Array
from texfilt.kernels.jit import helper, kernel
from texfilt.kernels.patches.distances import measure, patch_moments
from texfilt.kernels.simd import (
    LANES,
    aligned_zeros,
    bits_below,
    count_bits,
    load,
    lowest_bit,
    spread,
    store,
)
from texfilt.threads import in_runs

FAR = float32(1e30)
_WORD = 4 * LANES  # keys whose bits fill one integer


class Matcher:
    """`guide` has LANES spare columns on its right, and `side` is 6 or 8."""

    def __init__(self, guide: Array, side: int, window: int) -> None:
        self._guide, self._side, self._window = guide, side, window
        self._moments = np.empty((2, *guide.shape), np.float32)
        in_runs(functools.partial(patch_moments, guide, side, self._moments), len(guide) - side + 1)
        self._offsets = np.add.outer(np.arange(window) * guide.shape[1], np.arange(window)).ravel()

    def groups(self, corners: Array, size: int) -> Array:
        """Flat offsets into the guide: a row for each reference's (row, column), nearest first.

        At a border the window slides inwards. A mirrored border would offer a patch a copy of its
        own noise.
        """
        groups = np.empty((len(corners), size), np.int64)
        candidates = len(self._offsets)
        scratch = aligned_zeros(2 * candidates + LANES), np.zeros((4, candidates), np.int64)
        patches = self._guide, self._moments, patch_mask(self._side), self._side
        _match(*patches, corners, self._window, self._offsets, groups, *scratch)
        return groups


@functools.cache
def patch_mask(side: int) -> Array:
    """The lanes inside two rows of a patch, then every lane but the first."""
    lanes = np.arange(LANES)
    return np.concatenate([lanes % 8 < side, lanes > 0]).astype(np.float32)


@helper
def _count_below(keys: Array, length: int, limit: float32) -> int:
    count = 0
    for at in range(0, length, LANES):
        count += count_bits(bits_below(load(keys, at), limit))
    return count


@helper
def _cut_off(keys: Array, length: int, wanted: int, guess: float32) -> float32:
    """A limit with `wanted` keys under it, or a few more, by bisection."""
    low, high = float32(0), FAR
    for _ in range(128):
        count = _count_below(keys, length, guess)
        if count < wanted:
            low = guess
        elif count <= wanted + LANES:
            return guess
        else:
            high = guess
        guess = guess * float32(2) if high == FAR else (low + high) * float32(0.5)
    return high


@helper
def _list_below(keys: Array, length: int, limit: float32, lists: Array) -> int:
    """Put the places of the keys under the limit in `lists[0]`, and count them.

    No branch depends on the keys, since the processor would mispredict most of those.
    """
    places, words, starts = lists[0], lists[1], lists[2]
    count = used = 0
    for start in range(0, length, _WORD):
        bits = 0
        for lane in range(0, _WORD, LANES):
            bits |= bits_below(load(keys, start + lane), limit) << lane
        words[used], starts[used] = bits, start
        used += bits != 0
        count += count_bits(bits)
    word = uint64(0)
    for i in range(count):
        bits = words[word]
        places[i] = starts[word] + lowest_bit(bits)
        words[word] = bits = bits & (bits - 1)
        word += uint64(bits == 0)
    return count


@kernel
def _match(
    guide: Array,
    moments: Array,
    mask: Array,
    side: int,
    corners: Array,
    window: int,
    offsets: Array,
    groups: Array,
    keys: Array,
    lists: Array,
) -> None:
    (height, stride), size, length = guide.shape, groups.shape[1], window * window
    shortlist, places, ranked = keys[length:], lists[0], lists[3]
    limit = float32(side * side)
    for reference in range(len(groups)):
        y, x = corners[reference, 0], corners[reference, 1]
        top = min(max(y - window // 2, 0), height - side + 1 - window)
        left = min(max(x - window // 2, 0), stride - LANES - side + 1 - window)
        corner = top * stride + left
        measure(guide, moments, mask, y * stride + x, corner, side, window, keys)
        keys[(y - top) * window + x - left] = 0  # the reference leads, so every pixel is covered
        limit = _cut_off(keys, length, size, limit)
        count = _list_below(keys, length, limit, lists)
        for i in range(count):
            shortlist[i] = keys[places[i]]
        store(shortlist, count, spread(FAR))
        for i in range(count):
            ranked[_count_below(shortlist, count, shortlist[i])] = offsets[places[i]]
        for rank in range(size):
            groups[reference, rank] = corner + ranked[rank]
