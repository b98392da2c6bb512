"""Teaches the compiler blocks of hours, and how they read and write lanes. `lanes.py` tells how to use them."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import lower_builtin, models, register_model

from mcsim.kernels.vectors import INT32, MASK, WIDTH, Function, LanesType, define, spread

INDEX = cgutils.intp_t
CACHE_LINE = 64  # bytes


class BlockType(types.Type):  # type: ignore[misc]
    """Its first hour, and the number of hours from there to the loop's end."""


class BlocksType(types.SimpleIteratorType):  # type: ignore[misc]
    """Where its next block is kept."""


BLOCK = BlockType("Block")
BLOCKS = BlocksType("Blocks", BLOCK)
PAIR = ir.LiteralStructType([INDEX, INDEX])
register_model(BlockType)(lambda manager, kind: models.PrimitiveModel(manager, kind, PAIR))
register_model(BlocksType)(lambda manager, kind: models.PrimitiveModel(manager, kind, PAIR.as_pointer()))


def _pair(builder: Any, start: Any, left: Any) -> Any:
    return cgutils.make_anonymous_struct(builder, [start, left])


def _blocks(context: Any, builder: Any, signature: Any, values: list[Any]) -> Any:
    begin, end = (context.cast(builder, *each, types.intp) for each in zip(values, signature.args, strict=True))
    return cgutils.alloca_once_value(builder, _pair(builder, begin, builder.sub(end, begin)))


def _next(context: Any, builder: Any, signature: Any, values: list[Any], result: Any) -> None:
    block = builder.load(values[0])
    start, left = cgutils.unpack_tuple(builder, block)
    result.set_valid(builder.icmp_signed(">", left, INDEX(0)))
    result.yield_(block)
    builder.store(_pair(builder, builder.add(start, INDEX(WIDTH)), builder.sub(left, INDEX(WIDTH))), values[0])


def _later(context: Any, builder: Any, signature: Any, values: list[Any]) -> Any:
    start, left = cgutils.unpack_tuple(builder, values[0])
    return _pair(builder, builder.add(start, context.cast(builder, values[1], signature.args[1], types.intp)), left)


def _inside(builder: Any, left: Any) -> Any:
    hour = ir.Constant(ir.VectorType(INT32, WIDTH), list(range(WIDTH)))
    return builder.icmp_signed("<", hour, spread(builder, builder.trunc(left, INT32)))


def _first(context: Any, builder: Any, signature: Any, values: list[Any]) -> Any:
    start, left = cgutils.unpack_tuple(builder, values[1])
    bits = builder.bitcast(builder.and_(values[0], _inside(builder, left)), ir.IntType(WIDTH))
    hour = builder.add(start, builder.zext(builder.cttz(bits, cgutils.false_bit), INDEX))
    return builder.select(builder.icmp_unsigned("==", bits, bits.type(0)), INDEX(-1), hour)


def _lanes_of(array: Any, index: Any) -> LanesType | None:
    fits = array.ndim == (1 if index == BLOCK else len(index)) and array.layout == "C"
    return LanesType(array.dtype) if fits and isinstance(array.dtype, types.Float | types.Boolean) else None


def _transfer(context: Any, builder: Any, signature: Any, values: list[Any]) -> Any:
    """Read a block, or write it if there is a third argument."""
    kind, index = signature.args[:2]
    *leading, block = [values[1]] if index == BLOCK else cgutils.unpack_tuple(builder, values[1])
    start, left = cgutils.unpack_tuple(builder, block)
    array = context.make_array(kind)(context, builder, values[0])
    pointer = cgutils.get_item_pointer(context, builder, kind, array, [*leading, start])
    stored = ir.VectorType(context.get_data_type(kind.dtype), WIDTH)
    pointer, new = builder.bitcast(pointer, stored.as_pointer()), None
    if len(values) == 3:
        new = context.cast(builder, values[2], signature.args[2], LanesType(kind.dtype))
        new = builder.zext(new, stored) if kind.dtype == types.boolean else new
    read = cgutils.alloca_once(builder, stored)

    def move(masked: bool) -> None:
        if masked:
            lanes = _move_masked(builder, pointer, stored, new, _inside(builder, left))
        else:
            lanes = builder.load(pointer, align=1, typ=stored) if new is None else builder.store(new, pointer, align=1)
        if new is None:
            builder.store(lanes, read)

    if "+avx512bw" in context.codegen().magic_tuple()[2]:  # elsewhere a mask costs more than a branch
        move(True)
    else:
        with builder.if_else(builder.icmp_signed("<", left, INDEX(WIDTH)), likely=False) as branches:
            for branch, masked in zip(branches, (True, False), strict=True):
                with branch:
                    move(masked)
    if new is not None:
        return context.get_dummy_value()
    lanes = builder.load(read)
    return builder.icmp_unsigned("!=", lanes, stored(None)) if kind.dtype == types.boolean else lanes


def _move_masked(builder: Any, pointer: Any, stored: Any, new: Any, mask: Any) -> Any:
    arguments = [pointer, INT32(1), mask, stored(None)] if new is None else [new, pointer, INT32(1), mask]
    name = f"llvm.masked.{'load' if new is None else 'store'}.v{WIDTH}{stored.element.intrinsic_name}.p0"
    prototype = ir.FunctionType(stored if new is None else ir.VoidType(), [each.type for each in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, prototype, name), arguments)


def _fetch(context: Any, builder: Any, signature: Any, values: list[Any]) -> Any:
    row = context.make_array(signature.args[0])(context, builder, values[0])
    start, size = builder.bitcast(row.data, cgutils.voidptr_t), builder.mul(row.nitems, row.itemsize)
    prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, INT32, INT32, INT32])
    prefetch = cgutils.get_or_insert_function(builder.module, prototype, "llvm.prefetch.p0")
    with cgutils.for_range_slice(builder, INDEX(0), size, INDEX(CACHE_LINE)) as (offset, _):
        builder.call(prefetch, [builder.gep(start, [offset]), INT32(0), INT32(2), INT32(1)])  # data, to read, into L2
    return context.get_dummy_value()


def _written(array: Any, index: Any, new: Any) -> Any:
    lanes = _lanes_of(array, index)
    return types.none if lanes and array.mutable and (lanes != MASK or new == MASK) else None


def teach(blocks: Function, inside: Function, first: Function, fetch: Function) -> None:
    define(blocks, lambda *_: BLOCKS, _blocks, (types.Integer, types.Integer))
    lower_builtin("iternext", BlocksType)(iternext_impl(RefType.UNTRACKED)(_next))
    define(operator.add, lambda *_: BLOCK, _later, (BlockType, types.Integer))
    define(inside, lambda _: MASK, lambda _, b, __, v: _inside(b, b.extract_value(v[0], 1)), (BlockType,))
    define(first, lambda condition, _: types.intp if condition == MASK else None, _first, (LanesType, BlockType))
    define(fetch, lambda row: types.none if row.layout == "C" else None, _fetch, (types.Array,))
    # Numba picks the most specific code, so these must not also match an index without a block.
    indices = [BLOCK, *(types.Tuple([types.intp] * axes + [BLOCK]) for axes in (1, 2))]
    places = [(types.Array, index) for index in indices]
    define(operator.getitem, _lanes_of, _transfer, *places)
    define(operator.setitem, _written, _transfer, *((*place, types.Type) for place in places))
