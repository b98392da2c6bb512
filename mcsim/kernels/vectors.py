"""Teaches the compiler the arithmetic of lanes. `lanes.py` tells how to use them."""

import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, lower_cast, models, register_model

WIDTH = 16  # one register of single precision with AVX-512; elsewhere the compiler takes several
INT32 = ir.IntType(32)

Function = Callable[..., Any]


class LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")

    def unify(self, context: Any, other: Any) -> Any:
        """A variable may begin as a number."""
        return _common(self, other)


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        super().__init__(manager, lanes, ir.VectorType(manager.lookup(lanes.dtype).get_value_type(), WIDTH))


MASK, SINGLE, DOUBLE = LanesType(types.boolean), LanesType(types.float32), LanesType(types.float64)


def define(function: Function, result: Function, code: Function, *patterns: tuple[Any, ...]) -> None:
    """`result` gives a call's type from those of its arguments, or None. `code` writes it for the `patterns`."""

    class Typing(AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, arguments: tuple[Any, ...], keywords: Any) -> Any:
            known = any(len(p) == len(arguments) and all(map(_matches, arguments, p)) for p in patterns)
            kind = result(*arguments) if known and not keywords else None
            return None if kind is None else kind(*arguments)

    infer_global(function, types.Function(Typing))
    for pattern in patterns:
        lower_builtin(function, *pattern)(code)


def _matches(kind: Any, pattern: Any) -> bool:
    return isinstance(kind, pattern) if isinstance(pattern, type) else kind == pattern


def spread(builder: Any, number: Any) -> Any:
    """The number in every lane."""
    one = builder.insert_element(ir.Constant(ir.VectorType(number.type, WIDTH), ir.Undefined), number, INT32(0))
    return builder.shuffle_vector(one, one, ir.Constant(ir.VectorType(INT32, WIDTH), None))


def _convert(context: Any, builder: Any, old: Any, new: LanesType, value: Any) -> Any:
    if not isinstance(old, LanesType):
        return spread(builder, context.cast(builder, value, old, new.dtype))
    change = builder.uitofp if old == MASK else builder.fpext if new == DOUBLE else builder.fptrunc
    return change(value, context.get_value_type(new))


def _common(*operands: Any) -> LanesType | None:
    if not all(isinstance(operand, LanesType | types.Integer | types.Float) for operand in operands):
        return None
    return DOUBLE if DOUBLE in operands else SINGLE


def _elementwise(write: Function, context: Any, builder: Any, signature: Any, values: list[Any]) -> Any:
    kind = _common(*signature.args)
    return write(builder, *(context.cast(builder, *each, kind) for each in zip(values, signature.args, strict=True)))


def _least(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", one, other), one, other)


def _most(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", one, other), one, other)


def _fold(write: Function, context: Any, builder: Any, signature: Any, values: list[Any]) -> Any:
    """Combine the two halves until one lane is left."""

    def halve(lanes: Any, half: int) -> Any:
        picks = (ir.Constant(ir.VectorType(INT32, half), list(range(start, start + half))) for start in (0, half))
        return write(builder, *(builder.shuffle_vector(lanes, lanes, pick) for pick in picks))

    halves = (WIDTH >> step for step in range(1, WIDTH.bit_length()))
    return builder.extract_element(reduce(halve, halves, values[0]), INT32(0))


def _retyped(context: Any, builder: Any, signature: Any, values: list[Any]) -> Any:
    return context.cast(builder, values[0], signature.args[0], signature.return_type)


def _where(context: Any, builder: Any, signature: Any, values: list[Any]) -> Any:
    choices = zip(values[1:], signature.args[1:], strict=True)
    return builder.select(values[0], *(context.cast(builder, *each, signature.return_type) for each in choices))


def teach(where: Function, single: Function, double: Function, total: Function, highest: Function) -> None:
    for kind in (types.Number, LanesType):
        lower_cast(kind, LanesType)(_convert)
    one, code = (LanesType,), ir.IRBuilder
    pairs = (LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)
    arithmetic: dict[Function, tuple[Function, ...]] = {
        code.fadd: (operator.add, operator.iadd),
        code.fsub: (operator.sub, operator.isub),
        code.fmul: (operator.mul, operator.imul),
        code.fdiv: (operator.truediv,),
        _least: (min,),
        _most: (max,),
    }
    for write, functions in arithmetic.items():
        for function in functions:
            define(function, _common, partial(_elementwise, write), *pairs)
    for sign, name in {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}.items():
        compare = partial(_elementwise, lambda builder, a, b, sign=sign: builder.fcmp_ordered(sign, a, b))
        define(getattr(operator, name), lambda *_: MASK, compare, *pairs)
    for function, write in ((operator.and_, code.and_), (operator.or_, code.or_)):
        define(function, lambda a, b: MASK if a == b == MASK else None, lambda _, b, __, v, w=write: w(b, *v), pairs[0])
    define(operator.neg, _common, partial(_elementwise, code.fneg), one)
    define(abs, _common, partial(_elementwise, lambda builder, a: _most(builder, a, builder.fneg(a))), one)
    define(single, lambda _: SINGLE, _retyped, one)
    define(double, lambda _: DOUBLE, _retyped, one)
    for function, write in ((total, code.fadd), (highest, _most)):
        define(function, lambda lanes: None if lanes == MASK else lanes.dtype, partial(_fold, write), one)
    choices = (LanesType, types.Type, types.Type)
    define(where, lambda condition, *rest: _common(*rest) if condition == MASK else None, _where, choices)
