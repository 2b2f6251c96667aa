"""A number for kernels that stands for eight: for eight runs or eight points, side by side (SIMD).

A small fit is mostly bookkeeping, which no compiler can spread over its few points. Written with `Lanes` in place
of floats, the same formulas serve eight runs at once. Arithmetic, `abs`, `min`, `max` and `math.sqrt` act on each
lane, and a float stands for itself in all lanes. A comparison gives `Flags`, which `&` and `|` combine. Lanes
cannot branch, so `where` chooses between two results. No lane's result depends on another lane.

All of this exists in kernels only.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typeconv import Conversion
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model, type_callable

LANES = 8
# To a type checker they are what they stand for.
Lanes: TypeAlias = float
Flags: TypeAlias = bool

_NUMBERS, _BITS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(1), LANES)
_ALL_FIRST = ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)  # a shuffle that repeats lane 0


class _LanesType(types.Type):
    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Float | types.Integer) else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if self.can_convert_from(context, other) else None


class _FlagsType(types.Type):
    pass


_lanes, _flags = _LanesType("lanes"), _FlagsType("flags")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _NUMBERS))
register_model(_FlagsType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _BITS))


@lower_cast(types.Number, _LanesType)  # type: ignore[untyped-decorator]
def _in_all_lanes(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    number = context.cast(builder, value, source, types.float64)
    first = builder.insert_element(ir.Constant(_NUMBERS, None), number, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, _ALL_FIRST)


def _define(function: Any, takes: Any, count: int, gives: Any, build: Callable[..., Any]) -> None:
    """Teach Numba `function` of `count` arguments, of which one at least is of the type `takes`."""

    def signature(*arguments: Any) -> Any:
        return gives(*[takes] * count) if takes in arguments else None

    type_callable(function)(
        lambda context: (lambda a: signature(a)) if count == 1 else (lambda a, b: signature(a, b))
    )
    lower_builtin(function, *[takes] * count)(lambda context, builder, _, values: build(builder, *values))


def _instruction(name: str, **options: Any) -> Callable[..., Any]:
    return lambda builder, *values: getattr(builder, name)(*values, **options)


def _comparison(sign: str) -> Callable[..., Any]:
    """It is false for NaN."""
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _library_function(name: str) -> Callable[..., Any]:
    def build(builder: Any, a: Any) -> Any:
        kind = ir.FunctionType(_NUMBERS, [_NUMBERS])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"{name}.v{LANES}f64"), [a])

    return build


def _choice(sign: str) -> Callable[..., Any]:
    """As Python's `min` and `max`, it keeps the first of two unless the second beats it."""
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, b, a), b, a)


for _name, _code in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    for _operator in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _define(_operator, _lanes, 2, _lanes, _instruction(_code, flags=["contract"]))
for _name, _sign in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="), ("eq", "==")):
    _define(getattr(operator, _name), _lanes, 2, _flags, _comparison(_sign))
for _operator, _code in ((operator.and_, "and_"), (operator.iand, "and_"), (operator.or_, "or_")):
    _define(_operator, _flags, 2, _flags, _instruction(_code))
_define(operator.neg, _lanes, 1, _lanes, _instruction("fneg"))
_define(abs, _lanes, 1, _lanes, _library_function("llvm.fabs"))
_define(math.sqrt, _lanes, 1, _lanes, _library_function("llvm.sqrt"))
_define(min, _lanes, 2, _lanes, _choice("<"))
_define(max, _lanes, 2, _lanes, _choice(">"))


def _intrinsic(typing: Callable[..., Any]) -> Callable[..., Any]:
    """A function for kernels. `typing` gives its signature, and the function that builds its code."""
    made: Callable[..., Any] = intrinsic(typing)
    return made


@_intrinsic
def where(typing: Any, flags: Any, a: Any, b: Any) -> Any:
    """`a` in the lanes whose flag is set, and `b` in the others."""
    return _lanes(_flags, _lanes, _lanes), lambda context, builder, _, values: builder.select(*values)


@_intrinsic
def any_lane(typing: Any, flags: Any) -> Any:
    """Whether a flag is set."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(_flags), build


@_intrinsic
def lane_numbers(typing: Any) -> Any:
    """0, 1, 2 and so on."""
    return _lanes(), lambda *_: ir.Constant(_NUMBERS, [float(lane) for lane in range(LANES)])


@_intrinsic
def largest_lane(typing: Any, lanes: Any) -> Any:
    """The largest of lanes that hold no NaN."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        (found,), width = values, LANES
        while width := width // 2:  # each lane meets the one that is `width` away
            partners = ir.Constant(_ALL_FIRST.type, [lane ^ width for lane in range(LANES)])
            found = _choice(">")(builder, found, builder.shuffle_vector(found, found, partners))
        return builder.extract_element(found, cgutils.int32_t(0))

    return types.float64(_lanes), build


@_intrinsic
def as_lanes(typing: Any, array: Any) -> Any:
    """A contiguous array (rows, columns, LANES) of floats, seen as an array (rows, columns) of Lanes."""
    if array != types.float64[:, :, ::1]:
        return None
    seen = types.Array(_lanes, 2, "C", aligned=False)

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        floats = context.make_array(array)(context, builder, values[0])
        lanes = context.make_array(seen)(context, builder)
        shape, strides = (cgutils.unpack_tuple(builder, each)[:2] for each in (floats.shape, floats.strides))
        data = builder.bitcast(floats.data, lanes.data.type)
        context.populate_array(
            lanes, data=data, shape=shape, strides=strides, itemsize=strides[1], meminfo=None
        )
        return lanes._getvalue()

    return seen(array), build


def _run_of_floats(context: Any, builder: Any, kind: Any, values: Any) -> Any:
    """The address of array[index], as that of Lanes."""
    array = context.make_array(kind)(context, builder, values[0])
    return builder.bitcast(builder.gep(array.data, [values[1]]), _NUMBERS.as_pointer())


@_intrinsic
def read_along(typing: Any, array: Any, index: Any) -> Any:
    """array[index : index + LANES] of a contiguous array, which must hold them all."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_run_of_floats(context, builder, array, values), align=1)

    return (_lanes(array, types.intp), build) if _is_contiguous(array, 1) else None


@_intrinsic
def write_along(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Set what `read_along` reads."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        builder.store(values[2], _run_of_floats(context, builder, array, values), align=1)
        return context.get_dummy_value()

    return (types.none(array, types.intp, _lanes), build) if _is_contiguous(array, 1) else None


def _places(context: Any, builder: Any, kind: Any, values: Any) -> list[Any]:
    """The addresses of array[first + lane, column], where the last row stands in for those beyond it."""
    array, first, column = context.make_array(kind)(context, builder, values[0]), values[1], values[2]
    rows, columns = cgutils.unpack_tuple(builder, array.shape)
    last = builder.sub(rows, rows.type(1))
    places = []
    for lane in range(LANES):
        row = builder.add(first, first.type(lane))
        row = builder.select(builder.icmp_signed("<", row, last), row, last)
        places.append(builder.gep(builder.gep(array.data, [builder.mul(row, columns)]), [column]))
    return places


def _is_contiguous(array: Any, axes: int) -> bool:
    return bool((array.dtype, array.ndim, array.layout) == (types.float64, axes, "C"))


@_intrinsic
def read_runs(typing: Any, array: Any, first: Any, column: Any) -> Any:
    """array[first : first + LANES, column] of a contiguous array. Its last row stands in for those beyond it."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        lanes = ir.Constant(_NUMBERS, None)
        for lane, place in enumerate(_places(context, builder, array, values)):
            lanes = builder.insert_element(lanes, builder.load(place), cgutils.int32_t(lane))
        return lanes

    return (_lanes(array, types.intp, types.intp), build) if _is_contiguous(array, 2) else None


@_intrinsic
def write_runs(typing: Any, array: Any, first: Any, column: Any, lanes: Any) -> Any:
    """Set what `read_runs` reads."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        for lane, place in enumerate(_places(context, builder, array, values)):
            builder.store(builder.extract_element(values[3], cgutils.int32_t(lane)), place)
        return context.get_dummy_value()

    return (types.none(array, types.intp, types.intp, _lanes), build) if _is_contiguous(array, 2) else None
