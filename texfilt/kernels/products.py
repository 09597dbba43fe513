"""Blocks of a matrix product whose sums stay in registers, shaped to suit the processor.

A block is some rows by up to four vectors of columns. It needs enough sums to hide the latency
of a multiply-add, and no more than fit: AVX-512's registers hold 32 vectors, and AVX2's
only 8.
"""

from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic

from texfilt.arrays import Array
from texfilt.kernels.jit import inline
from texfilt.kernels.simd import LANES, VECTOR, address, in_every_lane

_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
HAS_WIDE_REGISTERS = "+avx512f" in _FEATURES.split(",")
_MOST_SUMS = 24  # in wide registers; the rest hold the factors


def block_product(rows: int, vectors: int) -> Any:
    """An intrinsic `(a, a_place, b, b_place, c, c_place, inner, add)` for c = a b or c += a b.

    A place is a matrix's offset and the distance between its rows. `a_place` ends with the
    distance between its columns too, so that `a` may be transposed.
    """

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        places = {i: cgutils.unpack_tuple(builder, args[i + 1]) for i in (0, 2, 4)}
        inner, add = args[6:]

        def pointer(matrix: int, row: Any, column: Any, pointee: Any) -> Any:
            start, stride = places[matrix][:2]
            offset = builder.add(builder.add(start, builder.mul(row, stride)), column)
            return address(context, builder, signature.args[matrix], args[matrix], offset, pointee)

        number = cgutils.intp_t
        cells = [(row, vector) for row in range(rows) for vector in range(vectors)]
        sums = {
            cell: cgutils.alloca_once_value(builder, ir.Constant(VECTOR, None)) for cell in cells
        }
        targets = {(r, v): pointer(4, number(r), number(v * LANES), VECTOR) for r, v in cells}
        with builder.if_then(add):
            for cell in cells:
                builder.store(builder.load(targets[cell], align=4), sums[cell])
        with cgutils.for_range(builder, inner) as loop:
            right = [
                builder.load(pointer(2, loop.index, number(vector * LANES), VECTOR), align=4)
                for vector in range(vectors)
            ]
            column = builder.mul(loop.index, places[0][2])
            for row in range(rows):
                scalar = builder.load(pointer(0, number(row), column, ir.FloatType()))
                left = in_every_lane(builder, scalar)
                for vector in range(vectors):
                    term = builder.fmul(left, right[vector], flags=("contract",))
                    total = builder.fadd(builder.load(sums[row, vector]), term, flags=("contract",))
                    builder.store(total, sums[row, vector])
        for cell in cells:
            builder.store(builder.load(sums[cell]), targets[cell], align=4)

    pair, triple = types.UniTuple(types.intp, 2), types.UniTuple(types.intp, 3)

    @intrinsic
    def product(
        _: Any, a: Any, a_at: Any, b: Any, b_at: Any, c: Any, c_at: Any, inner: Any, add: Any
    ) -> Any:
        return types.void(a, triple, b, pair, c, pair, types.intp, types.boolean), build

    return product


@inline
def _even_share(vectors: int, widest: int) -> int:
    """Blocks are of like widths, since a narrow one is slow."""
    blocks = (vectors + widest - 1) // widest
    return (vectors + blocks - 1) // blocks


def _product(rows: int) -> Any:
    """c = a b or c += a b, for a multiple of `rows` rows and of LANES columns."""
    one, two, three, four = (block_product(rows, vectors) for vectors in (1, 2, 3, 4))
    widest = min(_MOST_SUMS // rows, 4) if HAS_WIDE_REGISTERS else 1

    @inline
    def product(
        a: Array,
        a_at: tuple[int, int, int],
        b: Array,
        b_at: tuple[int, int],
        c: Array,
        c_at: tuple[int, int],
        shape: tuple[int, int, int],
        add: bool,
    ) -> None:
        height, inner, columns = shape
        j = 0
        while j < columns:
            remaining = (columns - j + LANES - 1) // LANES
            vectors = _even_share(remaining, widest)
            right = (b_at[0] + j, b_at[1])
            for i in range(0, height, rows):
                left = (a_at[0] + i * a_at[1], a_at[1], a_at[2])
                target = (c_at[0] + i * c_at[1] + j, c_at[1])
                if widest == 1 or vectors == 1:
                    one(a, left, b, right, c, target, inner, add)
                elif vectors == 2:
                    two(a, left, b, right, c, target, inner, add)
                elif widest == 3 or vectors == 3:
                    three(a, left, b, right, c, target, inner, add)
                else:
                    four(a, left, b, right, c, target, inner, add)
            j += vectors * LANES

    return product


product_by_fours = _product(4)
product_by_sixes = _product(6)
product_by_eights = _product(8 if HAS_WIDE_REGISTERS else 4)
