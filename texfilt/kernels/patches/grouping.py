"""One pass of group filtering over an image: the arrays, bands and threads around the kernels."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft

from texfilt.arrays import Array
from texfilt.kernels.local_mean import patch_sums
from texfilt.kernels.patches.groups import SCRATCH_MATRICES, ridge_groups, wiener_groups
from texfilt.kernels.patches.matching import Matcher, patch_mask
from texfilt.kernels.patches.matrices import LARGEST, STRIDE
from texfilt.kernels.simd import LANES, aligned_zeros
from texfilt.threads import parallel

SMALLEST_SIDE = 40  # room for a window of 32 and a patch
_BAND_ROWS = 32  # fixed, so that the sums are the same at any thread count
_NO_WEIGHT = np.float32(1e-20)  # of a pixel that no patch covers
_DCT = fft.dct(np.eye(8, dtype=np.float32), axis=0, norm="ortho")
_DCT_AND_INVERSE = np.stack([_DCT.ravel(), _DCT.T.ravel()])
IDENTITY = aligned_zeros(LARGEST * STRIDE)
IDENTITY[:: STRIDE + 1] = 1

# (groups, sums, weights, origin, scratch)
_Filter = Callable[[Array, Array, Array, int, Array], None]


@dataclass(frozen=True)
class Grouping:
    """How patches are grouped."""

    side: int  # 6 or 8
    size: int  # patches in a group: 16, 32, 48 or 64, and a power of two for `wiener`
    step: int  # between reference patches
    window: int = 32  # a multiple of 16; it shrinks to fit a small image
    phase: int = 0  # shifts the grid of references, so that passes do not share one


def wiener(
    noisy: Array, pilot: Array, guide: Array, grouping: Grouping, variance: float, pooling: float
) -> Array:
    """Wiener-filter each plane in the groups that `guide` suggests."""
    noisy, pilot, mask = widened(noisy), widened(pilot), patch_mask(8)
    constants = (mask, _DCT_AND_INVERSE, np.float32(variance), np.float32(pooling))

    def run(groups: Array, sums: Array, weights: Array, origin: int, scratch: Array) -> None:
        for plane, outputs in enumerate(zip(sums, weights, strict=True)):
            wiener_groups(noisy[plane], pilot[plane], groups, *constants, *outputs, origin, scratch)

    return _aggregate(run, widened(guide), grouping, len(noisy))


def ridge(
    noisy: Array,
    current: Array,
    pilot: Array,
    families: list[slice],
    grouping: Grouping,
    variance: float,
    need: Array | None = None,
) -> Array:
    """Ridge-filter `current`, which is `noisy` partly denoised, in its first plane's groups.

    The planes of a family are filtered together. Where `need` falls from 1 to 0, the pilot stands.
    """
    side, squares = grouping.side, (noisy - current) ** 2
    removed = [patch_sums(widened(squares[family].mean(axis=0)), side) for family in families]
    standing, current, pilot = pilot, widened(current), widened(pilot)
    constants = (side, patch_mask(side), IDENTITY, np.float32(variance))

    def run(groups: Array, sums: Array, weights: Array, origin: int, scratch: Array) -> None:
        for family, power in zip(families, removed, strict=True):
            inputs = (current[family], pilot[family], power, groups)
            ridge_groups(*inputs, *constants, sums[family], weights[family][0], origin, scratch)
            weights[family][1:] = weights[family][0]

    filtered = _aggregate(run, current[0], grouping, len(noisy), need)
    return filtered if need is None else standing + need * (filtered - standing)


def _aggregate(
    run: _Filter, guide: Array, grouping: Grouping, planes: int, need: Array | None = None
) -> Array:
    side, (height, stride) = grouping.side, guide.shape
    width = stride - LANES
    rows, columns = (references(n, side, grouping.step, grouping.phase) for n in (height, width))
    window = min(grouping.window, (min(height, width) - 8) // LANES * LANES)
    matcher = Matcher(guide, side, window)

    corners = np.stack(np.meshgrid(rows, columns, indexing="ij"), axis=2)
    bands = np.array_split(corners, max(1, height // _BAND_ROWS))
    bands = [band.reshape(-1, 2) for band in bands]
    if need is not None:
        in_patch = patch_sums(need.copy(), side)
        bands = [band[in_patch[band[:, 0], band[:, 1]] > 0] for band in bands]

    def filter_band(band: Array) -> tuple[slice, Array]:
        groups = matcher.groups(band, grouping.size)
        top, bottom = int(groups.min()) // stride, int(groups.max()) // stride + side
        sums = np.zeros((2 * planes, bottom - top, stride), np.float32)
        scratch = aligned_zeros(SCRATCH_MATRICES, LARGEST * STRIDE)
        run(groups, sums[:planes], sums[planes:], top * stride, scratch)
        return slice(top, bottom), sums

    totals = np.zeros((2 * planes, height, stride), np.float32)
    for span, sums in parallel(filter_band, filter(len, bands)):
        totals[:, span] += sums
    for weights in totals[planes:]:
        np.maximum(patch_sums(weights, side), _NO_WEIGHT, out=weights)
    return totals[:planes, :, :width] / totals[planes:, :, :width]


def references(length: int, side: int, step: int, phase: int) -> Array:
    """Where reference patches start along an axis, so that they cover all of it."""
    return np.unique([0, *range(phase % step, length - side, step), length - side])


def widened(image: Array) -> Array:
    """Room on the right for whole-vector reads, and a stride that is no power of two."""
    wide = np.zeros((*image.shape[:-1], image.shape[-1] + LANES), np.float32)
    wide[..., :-LANES] = image
    return wide
