"""What each function of simd.py is in a compiled kernel. Importing this loads numba."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, overload, register_model, type_callable

from . import simd

_FLOATS, _INTEGERS = (ir.VectorType(each, simd.WIDTH) for each in (ir.FloatType(), ir.IntType(32)))
_MANTISSA_BITS, _BIAS = 23, 127


class Register(types.Type):
    pass


_VECTOR, _ARRAY = Register("vector"), types.float32[::1]


@register_model(Register)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)  # type: ignore[no-untyped-call]


def _lower(function: Any, result: Any, kinds: tuple[Any, ...], emit: Callable[..., Any]) -> None:
    """`emit` takes LLVM's builder, then each argument: a float32 as a vector, an array's data."""

    def typer(*given: Any) -> Any:
        return result(*kinds) if given == kinds else None

    def build(context: Any, builder: Any, _: Any, values: list[Any]) -> Any:
        for place, kind in enumerate(kinds):
            if kind == _ARRAY:
                values[place] = context.make_array(kind)(context, builder, values[place]).data
            elif kind == types.float32:
                values[place] = _splat(builder, values[place])
        value = emit(builder, *values)
        return context.get_dummy_value() if result == types.none else value

    type_callable(function)(lambda _: _BY_COUNT[len(kinds)](typer))
    lower_builtin(function, *kinds)(lambda c, b, s, values: build(c, b, s, list(values)))


_BY_COUNT: dict[int, Callable[[Any], Any]] = {  # numba reads a typer's signature
    1: lambda f: lambda a: f(a),
    2: lambda f: lambda a, b: f(a, b),
    3: lambda f: lambda a, b, c: f(a, b, c),
    4: lambda f: lambda a, b, c, d: f(a, b, c, d),
}


def _splat(builder: Any, value: Any) -> Any:
    one = builder.insert_element(_FLOATS(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(one, one, _INTEGERS(0))


def _address(builder: Any, data: Any, place: Any) -> Any:
    return builder.bitcast(builder.gep(data, [place]), _FLOATS.as_pointer())


def _call(builder: Any, name: str, a: Any) -> Any:
    kind, name = ir.FunctionType(_FLOATS, [_FLOATS]), f"llvm.{name}.v{simd.WIDTH}f32"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [a])


def _flipped(builder: Any, a: Any, b: Any) -> Any:
    sign = builder.and_(builder.bitcast(b, _INTEGERS), _INTEGERS(-(1 << 31)))
    return builder.bitcast(builder.xor(builder.bitcast(a, _INTEGERS), sign), _FLOATS)


def _all_positive(builder: Any, a: Any) -> Any:
    flags = builder.bitcast(builder.fcmp_ordered(">", a, _FLOATS(0.0)), ir.IntType(simd.WIDTH))
    return builder.icmp_unsigned("==", flags, flags.type(-1))


def _exponent(builder: Any, a: Any) -> Any:
    field = builder.lshr(builder.bitcast(a, _INTEGERS), _INTEGERS(_MANTISSA_BITS))
    return builder.sitofp(builder.sub(field, _INTEGERS(_BIAS)), _FLOATS)


def _scaled(builder: Any, a: Any, whole: Any) -> Any:
    change = builder.shl(builder.fptosi(whole, _INTEGERS), _INTEGERS(_MANTISSA_BITS))
    return builder.bitcast(builder.add(builder.bitcast(a, _INTEGERS), change), _FLOATS)


def _choice(comparison: str) -> Callable[..., Any]:
    """Of two more vectors, or else of the two that are compared."""
    return lambda builder, a, b, *both: builder.select(
        builder.fcmp_ordered(comparison, a, b), *(both or (a, b))
    )


for _function, _count, _emit in (
    (abs, 1, lambda builder, a: _call(builder, "fabs", a)),
    (simd.floor, 1, lambda builder, a: _call(builder, "floor", a)),
    (simd.exponent, 1, _exponent),
    (simd.scaled, 2, _scaled),
    (simd.flipped, 2, _flipped),
    (simd.lesser, 2, _choice("<")),
    (simd.greater, 2, _choice(">")),
    (simd.where_equal, 4, _choice("==")),
):
    _lower(_function, _VECTOR, (_VECTOR,) * _count, _emit)
for _operator, _emit in (
    (operator.add, ir.IRBuilder.fadd),
    (operator.sub, ir.IRBuilder.fsub),
    (operator.mul, ir.IRBuilder.fmul),
    (operator.truediv, ir.IRBuilder.fdiv),
):
    for _other in _VECTOR, types.float32:
        _lower(_operator, _VECTOR, (_VECTOR, _other), _emit)
_lower(simd.fill, _VECTOR, (types.float32,), lambda _, vector: vector)
_lower(simd.all_positive, types.boolean, (_VECTOR,), _all_positive)
_lower(
    simd.load,
    _VECTOR,
    (_ARRAY, types.intp),
    lambda builder, data, place: builder.load(_address(builder, data, place), align=4),
)
_lower(
    simd.store,
    types.none,
    (_ARRAY, types.intp, _VECTOR),
    lambda builder, data, place, a: builder.store(a, _address(builder, data, place), align=4),
)


@overload(simd.lanes, strict=False)
def _lanes(count: Any) -> Any:
    return lambda count: range(0, count, simd.WIDTH)
