"""Small dense matrices, at most 64 by 64, held in rows that are STRIDE apart.

BLAS spends more on a call than on the arithmetic at this size. Row counts are multiples of 8
and column counts multiples of 16.
"""

from numpy import float32

from texfilt.arrays import Array
from texfilt.kernels.jit import helper
from texfilt.kernels.products import product_by_eights
from texfilt.kernels.simd import LANES, load, load_spread, spread, store, transpose_block

STRIDE = 80  # five cache lines: a power of two would crowd a column into a few cache sets
LARGEST = 64
ONE = float32(1)


@helper
def multiply(a: Array, b: Array, c: Array, rows: int, inner: int, columns: int, add: bool) -> None:
    """c = aᵀ b, or c += aᵀ b."""
    whole = (0, STRIDE)
    product_by_eights(a, (0, 1, STRIDE), b, whole, c, whole, (rows, inner, columns), add)


@helper
def multiply_upper(a: Array, b: Array, c: Array, size: int, inner: int, add: bool) -> None:
    """As `multiply`, where c is symmetric: only its upper half is made, in blocks of 16."""
    for i in range(0, size, LANES):
        corner, shape = (i * STRIDE + i, STRIDE), (LANES, inner, size - i)
        product_by_eights(a, (i, 1, STRIDE), b, (i, STRIDE), c, corner, shape, add)


@helper
def _complete_rows(a: Array, first: int) -> None:
    """Fill in eight rows of a symmetric matrix from its upper half."""
    for j in range(0, first - first % LANES, 8):
        transpose_block(a, j * STRIDE + first, a, first * STRIDE + j, STRIDE)


@helper
def transform_patches(basis: Array, patches: Array, spare: Array, columns: int) -> None:
    """Apply an 8 by 8 basis along both axes of the 8 by 8 patch in each column, in place."""
    for i in range(8):
        row = (8 * i * STRIDE, STRIDE)
        product_by_eights(basis, (0, 8, 1), patches, row, spare, row, (8, 8, columns), False)
    for i in range(8):
        column = (i * STRIDE, 8 * STRIDE)
        product_by_eights(basis, (0, 8, 1), spare, column, patches, column, (8, 8, columns), False)


@helper
def transpose(source: Array, target: Array, rows: int, columns: int) -> None:
    for i in range(0, rows, 8):
        for j in range(0, columns, 8):
            transpose_block(source, i * STRIDE + j, target, j * STRIDE + i, STRIDE)


@helper
def negated_inverse(a: Array, size: int, identity: Array, pivots: Array, scaled: Array) -> None:
    """Replace a positive definite matrix, whose entries are at most 1, with minus its inverse.

    This is the sweep operator. Sweeping pivot p subtracts w wᵀ / a_pp, with w = row p - e_p,
    and then 2 from a_pp. Eight sweeps are gathered into one matrix product. Only the upper
    half of the matrix need be given.
    """
    for block in range(0, size, 8):
        _complete_rows(a, block)
        for i in range(8):
            p = block + i
            for j in range(0, size, LANES):
                row = load(a, p * STRIDE + j)
                for q in range(i):
                    row += load_spread(pivots, q * STRIDE + p) * load(scaled, q * STRIDE + j)
                store(pivots, i * STRIDE + j, row)
            factor = spread(-ONE / pivots[i * STRIDE + p])
            for j in range(0, size, LANES):
                row = load(pivots, i * STRIDE + j) - load(identity, p * STRIDE + j)
                store(pivots, i * STRIDE + j, row)
                store(scaled, i * STRIDE + j, row * factor)
        multiply_upper(pivots, scaled, a, size, 8, True)
    for block in range(0, size, 8):
        _complete_rows(a, block)
    for p in range(size):
        a[p * STRIDE + p] -= float32(2)
