"""Sixteen float32 lanes as one Numba value, with the arithmetic operators.

LLVM does not keep a block of sums in registers by itself. With this type a kernel says so
directly, and LLVM splits the lanes to suit the processor: AVX-512, AVX2 or NEON.
Offsets count elements from the start of a contiguous array and are not checked.
"""

import math
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from texfilt.arrays import Array

LANES = 16
VECTOR = ir.VectorType(ir.FloatType(), LANES)
_HALF = ir.VectorType(ir.FloatType(), LANES // 2)
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)


def aligned_empty(*shape: int) -> Array:
    """Space that starts on a cache line, so that no load of it straddles two."""
    size = math.prod(shape)
    block = np.empty(size + LANES, np.float32)
    start = -block.ctypes.data % 64 // 4
    return block[start : start + size].reshape(shape)


def aligned_zeros(*shape: int) -> Array:
    space = aligned_empty(*shape)
    space.fill(0)
    return space


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _Lanes()


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, VECTOR)


def address(context: Any, builder: Any, kind: Any, array: Any, offset: Any, pointee: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [offset], inbounds=True), pointee.as_pointer())


def _address(context: Any, builder: Any, signature: Any, args: Any, pointee: Any) -> Any:
    """The address that an intrinsic's first two arguments, an array and an offset, name."""
    return address(context, builder, signature.args[0], args[0], args[1], pointee)


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order)
    return builder.shuffle_vector(first, second, mask)


def in_every_lane(builder: Any, scalar: Any) -> Any:
    vector = builder.insert_element(ir.Constant(VECTOR, None), scalar, ir.IntType(32)(0))
    return _shuffle(builder, vector, vector, [0] * LANES)


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args, VECTOR), align=4)

    return _lanes(array, types.intp), build


@intrinsic
def store(_: Any, array: Any, offset: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args, VECTOR), align=4)

    return types.void(array, types.intp, _lanes), build


@intrinsic
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Ask for a line to be brought into the second cache. Any offset is safe."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        line, word = (
            builder.bitcast(builder.gep(data, [args[1]]), cgutils.voidptr_t),
            ir.IntType(32),
        )
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [line, word(0), word(2), word(1)])  # to read, soon, as data

    return types.void(array, types.intp), build


@intrinsic
def load_halves(_: Any, array: Any, first: Any, second: Any) -> Any:
    """Eight elements from each of two places."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        low, high = (
            builder.load(_address(context, builder, signature, (args[0], at), _HALF), align=4)
            for at in args[1:]
        )
        return _shuffle(builder, low, high, list(range(LANES)))

    return _lanes(array, types.intp, types.intp), build


@intrinsic
def add_halves(_: Any, array: Any, first: Any, second: Any, value: Any) -> Any:
    """Add eight lanes to each of two places."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        for at, lanes in ((args[1], range(8)), (args[2], range(8, 16))):
            address = _address(context, builder, signature, (args[0], at), _HALF)
            half = _shuffle(builder, args[3], args[3], list(lanes))
            builder.store(builder.fadd(builder.load(address, align=4), half), address, align=4)

    return types.void(array, types.intp, types.intp, _lanes), build


@intrinsic
def load_spread(_: Any, array: Any, offset: Any) -> Any:
    """One element of the array, in every lane."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature, args, ir.FloatType())
        return in_every_lane(builder, builder.load(address))

    return _lanes(array, types.intp), build


@intrinsic
def spread(_: Any, value: Any) -> Any:
    """One number, in every lane."""
    return _lanes(types.float32), lambda _c, builder, _s, args: in_every_lane(builder, args[0])


@intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum of the lanes."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums = args[0]
        for half in (8, 4, 2, 1):
            swapped = _shuffle(builder, sums, sums, [lane ^ half for lane in range(LANES)])
            sums = builder.fadd(sums, swapped)
        return builder.extract_element(sums, ir.IntType(32)(0))

    return types.float32(_lanes), build


@intrinsic
def where_at_most(_: Any, value: Any, limit: Any, otherwise: Any) -> Any:
    """Each lane of `value` that is within the limit, else that of `otherwise`."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        within = builder.fcmp_ordered("<=", args[0], in_every_lane(builder, args[1]))
        return builder.select(within, args[0], args[2])

    return _lanes(_lanes, types.float32, _lanes), build


@intrinsic
def at_least(_: Any, value: Any, floor: Any) -> Any:
    """The larger of the two, lane by lane."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", args[0], args[1]), args[0], args[1])

    return _lanes(_lanes, _lanes), build


@intrinsic
def bits_below(_: Any, value: Any, limit: Any) -> Any:
    """An integer with a bit set for each lane that is under the limit."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        below = builder.fcmp_ordered("<", args[0], in_every_lane(builder, args[1]))
        return builder.zext(builder.bitcast(below, ir.IntType(LANES)), ir.IntType(64))

    return types.int64(_lanes, types.float32), build


@intrinsic
def count_bits(_: Any, bits: Any) -> Any:
    return types.int64(types.int64), lambda _c, builder, _s, args: builder.ctpop(args[0])


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], cgutils.true_bit)

    return types.int64(types.int64), build


@intrinsic
def numbered(_: Any, value: Any, first: Any, count: Any) -> Any:
    """Overwrite each lane's last bits with its number, counted from `first`, to end ties.

    The numbers stay under `count`, a power of two.
    """

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def repeated(number: Any) -> Any:
            one = builder.insert_element(ir.Constant(_INTEGERS, None), number, ir.IntType(32)(0))
            return _shuffle(builder, one, one, [0] * LANES)

        numbers = builder.add(repeated(args[1]), ir.Constant(_INTEGERS, list(range(LANES))))
        kept = builder.and_(builder.bitcast(args[0], _INTEGERS), repeated(builder.neg(args[2])))
        return builder.bitcast(builder.or_(kept, numbers), VECTOR)

    return _lanes(_lanes, types.int32, types.int32), build


def _zipped(run: int, half: int) -> list[int]:
    """The shuffle of eight lanes that alternates runs from two rows, as one instruction does."""
    if run == 4:
        return [4 * half + 8 * row + lane for row in (0, 1) for lane in range(4)]
    starts = [quad + 2 * half + step for quad in (0, 4) for step in range(0, 2, run)]
    return [start + 8 * row + lane for start in starts for row in (0, 1) for lane in range(run)]


@intrinsic
def transpose_block(_: Any, source: Any, at: Any, target: Any, to: Any, stride: Any) -> Any:
    """Transpose 8 by 8 elements between two arrays whose rows are `stride` apart."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        def row(array: Any, start: Any, index: int) -> Any:
            offset = builder.add(start, builder.mul(args[4], cgutils.intp_t(index)))
            return _address(context, builder, signature, (array, offset), _HALF)

        def zip_rows(rows: list[Any], run: int, pairs: list[tuple[int, int]]) -> list[Any]:
            return [
                _shuffle(builder, rows[first], rows[second], _zipped(run, half))
                for first, second in pairs
                for half in (0, 1)
            ]

        rows = [builder.load(row(args[0], args[1], index), align=4) for index in range(8)]
        rows = zip_rows(rows, 1, [(0, 1), (2, 3), (4, 5), (6, 7)])
        rows = zip_rows(rows, 2, [(0, 2), (1, 3), (4, 6), (5, 7)])
        rows = zip_rows(rows, 4, [(0, 4), (1, 5), (2, 6), (3, 7)])
        for index, value in zip((0, 4, 1, 5, 2, 6, 3, 7), rows, strict=True):
            builder.store(value, row(args[2], args[3], index), align=4)

    return types.void(source, types.intp, source, types.intp, types.intp), build


def _define(function: Any, instruction: str) -> None:
    @type_callable(function)
    def typing(_: Any) -> Any:
        return lambda left, right: _lanes if left == right == _lanes else None

    @lower_builtin(function, _lanes, _lanes)
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*args, flags=("contract",))


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, "i" + _name), _instruction)
