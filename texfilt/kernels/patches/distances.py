"""The squared distances from one patch to all those in a window.

For patches a and b of n pixels, with means ā and b̄,

    |a - b|² = |a - ā|² + |b - b̄|² + n (ā - b̄)² - 2 (a - ā)·(b - ā).

Only the last term needs a pass over the pixels, and it takes half the arithmetic of a difference.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy import float32

from texfilt.arrays import Array
from texfilt.kernels.jit import helper, kernel
from texfilt.kernels.products import HAS_WIDE_REGISTERS
from texfilt.kernels.simd import (
    LANES,
    VECTOR,
    address,
    at_least,
    in_every_lane,
    load,
    load_halves,
    load_spread,
    numbered,
    spread,
    store,
    total,
)

_ROWS = 8 if HAS_WIDE_REGISTERS else 4  # of candidates, whose sums stay in registers


@kernel
def patch_moments(guide: Array, side: int, moments: Array, first: int, stop: int) -> None:
    """For the patch b at each corner in a range of rows: b̄ and |b - b̄|², in two planes."""
    stride, share = guide.shape[1], spread(1 / side**2)
    for y in range(first, stop):
        for corner in range(y * stride, (y + 1) * stride - LANES - side + 1, LANES):
            origin = load(guide, corner)  # sums that start near zero keep their precision
            sums = squares = spread(0)
            for row in range(corner, corner + side * stride, stride):
                for at in range(row, row + side, 2):
                    left, right = load(guide, at) - origin, load(guide, at + 1) - origin
                    sums += left + right
                    squares += left * left + right * right
            store(moments, corner, origin + share * sums)
            store(moments, guide.size + corner, squares - share * sums * sums)


def _correlation(side: int) -> Any:
    """An intrinsic `(guide, corner, stride, taps, sums, at, window)`.

    It correlates a patch of `taps`, whose rows are 8 apart, with _ROWS by LANES patches of the
    guide. A row that is loaded serves every patch that holds it.
    """

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        _, corner, stride, _, _, at, window = args
        number = cgutils.intp_t

        def pointer(array: int, start: Any, row: int, step: Any, pointee: Any) -> Any:
            offset = builder.add(start, builder.mul(number(row), step))
            return address(context, builder, signature.args[array], args[array], offset, pointee)

        sums = [cgutils.alloca_once_value(builder, ir.Constant(VECTOR, None)) for _ in range(_ROWS)]
        with cgutils.for_range(builder, number(side)) as loop:
            column, taps = builder.add(corner, loop.index), []
            for row in range(_ROWS + side - 1):
                if row < side:
                    tap = builder.load(pointer(3, loop.index, row, number(8), ir.FloatType()))
                    taps.append(in_every_lane(builder, tap))
                pixels = builder.load(pointer(0, column, row, stride, VECTOR), align=4)
                for top in range(max(row - side + 1, 0), min(row + 1, _ROWS)):
                    term = builder.fmul(pixels, taps[row - top], flags=("contract",))
                    added = builder.fadd(builder.load(sums[top]), term, flags=("contract",))
                    builder.store(added, sums[top])
        for row in range(_ROWS):
            builder.store(builder.load(sums[row]), pointer(4, at, row, window, VECTOR), align=4)

    @intrinsic
    def correlate(
        _: Any, guide: Any, corner: Any, stride: Any, taps: Any, sums: Any, at: Any, window: Any
    ) -> Any:
        index = types.intp
        return types.void(guide, index, index, taps, sums, index, index), build

    return correlate


_correlate_six, _correlate_eight = _correlation(6), _correlation(8)


@helper
def measure(
    guide: Array,
    moments: Array,
    mask: Array,
    reference: int,
    corner: int,
    side: int,
    window: int,
    keys: Array,
) -> None:
    """One plus the squared distance to each patch of the window, no two of them equal.

    `keys` has room for a patch beyond them.
    """
    stride, taps, mean = guide.shape[1], keys[window * window :], load_spread(moments, reference)
    own = spread(0)
    for row in range(0, side, 2):
        at = reference + row * stride
        centred = load(mask, 0) * (load_halves(guide, at, at + stride) - mean)
        store(taps, 8 * row, spread(-2) * centred)
        own += centred * (centred + spread(2) * mean)  # rounding leaves `centred` a small sum
    for down in range(0, window, _ROWS):
        for right in range(0, window, LANES):
            at, to = corner + down * stride + right, down * window + right
            if side == 6:
                _correlate_six(guide, at, stride, taps, keys, to, window)
            else:
                _correlate_eight(guide, at, stride, taps, keys, to, window)
    count = 1024  # of the numbers that tell the candidates apart
    while count < window * window:
        count *= 2
    constant, pixels = spread(total(own) + float32(1)), spread(side * side)
    for right in range(0, window, LANES):
        for down in range(window):
            at, to = corner + down * stride + right, down * window + right
            gap = load(moments, at) - mean
            key = load(keys, to) + constant + load(moments, guide.size + at) + pixels * gap * gap
            store(keys, to, numbered(at_least(key, spread(1)), to, count))
