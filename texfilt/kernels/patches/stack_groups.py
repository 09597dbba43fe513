"""Match and ridge-filter groups of small boxes in a stack: cubes in a volume, or patches in time.

A box has up to 64 voxels, and `offsets` lists them from its corner. Places are flat offsets into
a (depth, height, stride) array.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy import float32

from texfilt.arrays import Array
from texfilt.kernels.jit import helper, inline, kernel
from texfilt.kernels.patches.grouping import IDENTITY, references, widened
from texfilt.kernels.patches.groups import SCRATCH_MATRICES, centre, mix, ridge_weights
from texfilt.kernels.patches.matching import FAR
from texfilt.kernels.patches.matrices import LARGEST, STRIDE, multiply_upper, transpose
from texfilt.kernels.simd import (
    LANES,
    aligned_zeros,
    bits_below,
    load,
    load_spread,
    lowest_bit,
    spread,
    store,
)
from texfilt.threads import parallel

WINDOW = LANES  # the side of the search in each slice
SMALLEST_SIDE = WINDOW + 8
_BAND_SLICES = 2  # of references in one piece of work; fixed, so that sums repeat exactly
_PREFERENCE = float32(0.98)  # a track moves only for a match this much better than staying put

Shape = tuple[int, int, int]


@dataclass(frozen=True)
class Boxes:
    shape: Shape
    steps: Shape  # between reference boxes
    size: int  # boxes in a group: 16, 32, 48 or 64
    reach: int  # slices that are searched on each side
    follows: bool  # a box is tracked from slice to slice, and its track is all in its group
    phase: int = 0
    surround: int = 0  # pixels around a box that are compared with it


@inline
def _add_square(sums: Any, first: Any, second: Any) -> Any:
    return sums + (first - second) * (first - second)


@helper
def _measure(guide: Array, reference: int, corner: int, shape: Shape, distances: Array) -> None:
    """From one box to each in a window of one slice.

    Four rows of candidates meet two rows of the box at a time, which is what AVX2's registers hold.
    """
    _, height, stride = guide.shape
    for down in range(0, WINDOW, 4):
        s0 = s1 = s2 = s3 = spread(0)
        for z in range(shape[0]):
            for i in range(0, shape[1], 2):
                own = reference + (z * height + i) * stride
                other = corner + (z * height + i + down) * stride
                for j in range(shape[2]):
                    at, upper = other + j, load_spread(guide, own + j)
                    if i + 1 == shape[1]:
                        s0 = _add_square(s0, load(guide, at), upper)
                        s1 = _add_square(s1, load(guide, at + stride), upper)
                        s2 = _add_square(s2, load(guide, at + 2 * stride), upper)
                        s3 = _add_square(s3, load(guide, at + 3 * stride), upper)
                        continue
                    lower = load_spread(guide, own + j + stride)
                    s0 = _add_square(s0, load(guide, at), upper)
                    row = load(guide, at + stride)
                    s0, s1 = _add_square(s0, row, lower), _add_square(s1, row, upper)
                    row = load(guide, at + 2 * stride)
                    s1, s2 = _add_square(s1, row, lower), _add_square(s2, row, upper)
                    row = load(guide, at + 3 * stride)
                    s2, s3 = _add_square(s2, row, lower), _add_square(s3, row, upper)
                    s3 = _add_square(s3, load(guide, at + 4 * stride), lower)
        store(distances, down * WINDOW, s0)
        store(distances, (down + 1) * WINDOW, s1)
        store(distances, (down + 2) * WINDOW, s2)
        store(distances, (down + 3) * WINDOW, s3)


@helper
def _offer(distances: Array, corner: int, stride: int, group: Array, ranked: Array) -> None:
    """Insert the window's nearer boxes into the group, which is kept in order."""
    last = len(group) - 1
    for row in range(WINDOW):
        bits = bits_below(load(distances, row * WINDOW), ranked[last])
        while bits:
            column = lowest_bit(bits)
            bits &= bits - 1
            distance, rank = distances[row * WINDOW + column], last
            if distance < ranked[last]:
                while rank and ranked[rank - 1] > distance:
                    ranked[rank], group[rank] = ranked[rank - 1], group[rank - 1]
                    rank -= 1
                ranked[rank], group[rank] = distance, corner + row * stride + column


@helper
def _best(distances: Array, staying: int) -> int:
    best, least = staying, distances[staying] * _PREFERENCE
    for row in range(0, WINDOW * WINDOW, WINDOW):
        bits = bits_below(load(distances, row), least)
        while bits:
            at = row + lowest_bit(bits)
            bits &= bits - 1
            if distances[at] < least:
                best, least = at, distances[at]
    return best


@kernel
def match_boxes(
    guide: Array,
    corners: Array,
    shape: Shape,
    reach: int,
    follows: bool,
    groups: Array,
    scratch: Array,
) -> None:
    """Fill `groups`: a row for each of the (z, y, x) `corners`, with that box first."""
    depth, height, stride = guide.shape
    distances, ranked = scratch[0], scratch[1]
    for index in range(len(corners)):
        z, y, x = corners[index, 0], corners[index, 1], corners[index, 2]
        reference = (z * height + y) * stride + x
        ranked[: groups.shape[1]] = FAR
        groups[index, :] = reference
        for direction in (1, -1):
            row, column = y, x
            for gap in range(0 if direction > 0 else 1, reach + 1):
                near = z + direction * gap
                if not 0 <= near <= depth - shape[0]:
                    break
                top = min(max(row - WINDOW // 2, 0), height - shape[1] + 1 - WINDOW)
                left = min(max(column - WINDOW // 2, 0), stride - LANES - shape[2] + 1 - WINDOW)
                corner, staying = (
                    (near * height + top) * stride + left,
                    (row - top) * WINDOW + column - left,
                )
                _measure(guide, reference, corner, shape, distances)
                if not gap:
                    distances[staying] = -1
                elif follows:
                    best = _best(distances, staying)
                    distances[best] = 0
                    row, column = top + best // WINDOW, left + best % WINDOW
                _offer(distances, corner, stride, groups[index], ranked)


@helper
def _gather(voxels: Array, group: Array, offsets: Array, boxes: Array) -> None:
    for i in range(len(group)):
        box, source = boxes[i * STRIDE :], voxels[group[i] :]
        store(box, LARGEST - 2 * LANES, spread(0))
        store(box, LARGEST - LANES, spread(0))
        for j in range(len(offsets)):
            box[j] = source[offsets[j]]


@kernel
def ridge_boxes(
    noisy: Array,
    pilot: Array,
    groups: Array,
    offsets: Array,
    identity: Array,
    variance: float32,
    sums: Array,
    weights: Array,
    origin: int,
    scratch: Array,
) -> None:
    """As `groups.ridge_groups`, for flat planes. A box has at least 32 voxels."""
    size = groups.shape[1]
    boxes, theta, spare = scratch[0], scratch[1], scratch[2]
    trust, mean = scratch[3], scratch[3][STRIDE:]
    penalty = variance * float32(len(pilot) * len(offsets))
    for group in groups:
        for plane in range(len(pilot)):
            _gather(pilot[plane], group, offsets, boxes)
            centre(boxes, size, LARGEST, mean)
            transpose(boxes, spare, size, LARGEST)
            multiply_upper(spare, spare, theta, size, len(offsets), plane > 0)
        ridge_weights(theta, size, penalty, identity, spare, trust)
        for plane in range(len(noisy)):
            _gather(noisy[plane], group, offsets, boxes)
            mix(theta, boxes, size, LARGEST, mean, spare)
            for i in range(size):
                box, target = spare[i * STRIDE :], sums[plane, group[i] - origin :]
                for j in range(len(offsets)):
                    target[offsets[j]] += trust[i] * box[j]
        for i in range(size):
            target = weights[group[i] - origin :]
            for offset in offsets:
                target[offset] += trust[i]


def ridge(noisy: Array, pilot: Array, boxes: Boxes, variance: float) -> Array:
    """Filter (planes, depth, height, width) in luma's groups: luma alone, and chroma together."""
    planes, depth, height, width = noisy.shape
    # Padded on both sides and on one, so that a box and its surround start at the same place.
    extra = 2 * boxes.surround
    compared = (boxes.shape[0], boxes.shape[1] + extra, boxes.shape[2] + extra)
    guide = widened(np.pad(pilot[0], [(0, 0), *[(extra // 2, extra // 2)] * 2], "symmetric"))
    area, stride = guide[0].size, guide.shape[2]
    noisy, pilot = (
        widened(np.pad(each, [(0, 0), (0, 0), (0, extra), (0, extra)])).reshape(planes, -1)
        for each in (noisy, pilot)
    )
    offsets = np.tensordot([area, stride, 1], np.indices(boxes.shape), 1).ravel()
    slices, rows, columns = (
        references(length, side, step, boxes.phase)
        for length, side, step in zip((depth, height, width), boxes.shape, boxes.steps, strict=True)
    )
    families = [slice(0, 1), slice(1, None)][:planes]

    def filter_band(band: Array) -> tuple[slice, Array, Array]:
        corners = np.stack(np.meshgrid(band, rows, columns, indexing="ij"), axis=3).reshape(-1, 3)
        groups = np.empty((len(corners), boxes.size), np.int64)
        scratch = aligned_zeros(SCRATCH_MATRICES, LARGEST * STRIDE)
        match_boxes(guide, corners, compared, boxes.reach, boxes.follows, groups, scratch)
        first = max(int(band[0]) - boxes.reach, 0)
        stop = min(int(band[-1]) + boxes.reach + boxes.shape[0], depth)
        sums = np.zeros((planes, (stop - first) * area), np.float32)
        weights = np.zeros((len(families), sums.shape[1]), np.float32)
        for family, weight in zip(families, weights, strict=True):
            inputs = noisy[family], pilot[family], groups, offsets, IDENTITY, float32(variance)
            ridge_boxes(*inputs, sums[family], weight, first * area, scratch)
        return slice(first * area, stop * area), sums, weights

    totals = np.zeros((planes + len(families), depth * area), np.float32)
    bands = np.array_split(slices, max(1, len(slices) // _BAND_SLICES))
    for span, sums, weights in parallel(filter_band, bands):
        totals[:planes, span] += sums
        totals[planes:, span] += weights
    totals = totals.reshape(-1, *guide.shape)[..., :height, :width]
    return totals[:planes] / totals[planes + np.minimum(np.arange(planes), 1)]
