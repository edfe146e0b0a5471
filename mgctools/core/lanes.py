"""Sixteen floats handled as one value inside kernels: one row of a banded alignment.

LLVM maps the type to whatever vector registers the machine has. Loops this short, with values
moving between neighbouring lanes, are not vectorised when written out.
"""

import operator
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from mgctools.core.bases import Array
from mgctools.core.bits import intrinsic

WIDTH = 16
"""Sixteen float32 fill one cache line of 64 bytes, and one AVX-512 register."""

_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_ZEROS = ir.Constant(_VECTOR, [0.0] * WIDTH)


class Lanes(Protocol):
    """Arithmetic is lane by lane. A number on the right of `+` or `*` goes to every lane."""

    def __add__(self, other: "Lanes | float") -> "Lanes": ...
    def __sub__(self, other: "Lanes") -> "Lanes": ...
    def __mul__(self, other: "Lanes | float") -> "Lanes": ...
    def __truediv__(self, other: "Lanes") -> "Lanes": ...


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES = _LanesType()


def _mask(sources: list[int]) -> Any:
    return ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), sources)


def _shuffle(builder: Any, vector: Any, sources: list[int]) -> Any:
    """Lane i takes lane `sources[i]`; WIDTH stands for zero."""
    return builder.shuffle_vector(vector, _ZEROS, _mask(sources))


def _as_vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    number = context.cast(builder, value, kind, types.float32)
    return _shuffle(builder, builder.insert_element(_ZEROS, number, ir.IntType(32)(0)), [0] * WIDTH)


def _address(context: Any, builder: Any, kind: Any, arguments: Any) -> Any:
    """A pointer to the lanes at `arguments` = (matrix, row, column, ...)."""
    matrix, (row, column) = context.make_array(kind)(context, builder, arguments[0]), arguments[1:3]
    if context.enable_boundscheck:
        rows, columns = cgutils.unpack_tuple(builder, matrix.shape)
        last = builder.add(column, column.type(WIDTH - 1))
        for index, size in ((row, rows), (column, columns), (last, columns)):
            with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", index, size)):
                context.call_conv.return_user_exc(builder, IndexError, ("lanes out of bounds",))
    item = cgutils.get_item_pointer(context, builder, kind, matrix, [row, column])
    return builder.bitcast(item, _VECTOR.as_pointer())


@intrinsic
def load(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    """`matrix[row, column : column + WIDTH]`, of a contiguous float32 matrix."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, matrix, arguments), align=4, typ=_VECTOR)

    return _LANES(matrix, types.intp, types.intp), emit


@intrinsic
def store(_: Any, matrix: Any, row: Any, column: Any, lanes: Any) -> Any:
    """`matrix[row, column : column + WIDTH] = lanes`; a number fills all of them."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = _as_vector(context, builder, arguments[3], lanes)
        builder.store(vector, _address(context, builder, matrix, arguments), align=4)

    return types.none(matrix, types.intp, types.intp, lanes), emit


def shifter(by: int) -> Callable[[Lanes], Lanes]:
    """The function that moves every value `by` lanes higher, and fills in zeros."""
    sources = [lane - by if 0 <= lane - by < WIDTH else WIDTH for lane in range(WIDTH)]

    @intrinsic
    def shift(_: Any, lanes: Any) -> Any:
        return _LANES(_LANES), lambda _c, builder, _s, given: _shuffle(builder, given[0], sources)

    return shift


up, down = shifter(1), shifter(-1)


@intrinsic
def total(_: Any, lanes: Any) -> Any:
    """The sum of the lanes, added in the same order on every machine."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = arguments[0]
        for half in (8, 4, 2, 1):
            upper = _shuffle(builder, vector, [(lane + half) % WIDTH for lane in range(WIDTH)])
            vector = builder.fadd(vector, upper)
        return builder.extract_element(vector, ir.IntType(32)(0))

    return types.float32(_LANES), emit


@intrinsic
def totals(_: Any, vectors: Any) -> Any:
    """Lane i is the total of `vectors[i]`, which costs far less than a `total` for each.

    `vectors` is a tuple of at most WIDTH; the lanes beyond it are zero.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts = cgutils.unpack_tuple(builder, arguments[0])
        parts += [_ZEROS] * (WIDTH - len(parts))
        for half in (1, 2, 4, 8):
            # A lane keeps its own part's sum where it has this bit clear, else the neighbour's.
            own = _mask([lane + WIDTH * bool(lane & half) for lane in range(WIDTH)])
            other = _mask([(lane ^ half) + WIDTH * bool(lane & half) for lane in range(WIDTH)])
            parts = [
                builder.fadd(
                    builder.shuffle_vector(*pair, own), builder.shuffle_vector(*pair, other)
                )
                for pair in zip(parts[::2], parts[1::2], strict=True)
            ]
        return parts[0]

    return _LANES(vectors), emit


def _chooser(comparison: str) -> Callable[[Lanes, Lanes | float], Lanes]:
    @intrinsic
    def choose(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pair = arguments[0], _as_vector(context, builder, arguments[1], right)
            return builder.select(builder.fcmp_ordered(comparison, *pair), *pair)

        return _LANES(_LANES, right), emit

    return choose


maximum, minimum = _chooser(">"), _chooser("<")
"""Where the left is not a number, these give the right."""


def aligned_zeros(rows: int, columns: int, first: int = 0) -> Array:
    """A float32 matrix in which lanes from column `first` fill whole cache lines."""
    buffer = np.zeros(rows * columns + WIDTH, np.float32)
    start = (-buffer.ctypes.data // buffer.itemsize - first) % WIDTH
    return buffer[start : start + rows * columns].reshape(rows, columns)


def _define(operation: Callable[..., Any], instruction: str) -> None:
    """Teach Numba an arithmetic operator. LLVM may fuse a product and a sum into one step."""

    @type_callable(operation)
    def result_type(_: Any) -> Any:
        return lambda left, right: _LANES if left == _LANES else None

    @lower_builtin(operation, _LanesType, types.Any)
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operand = _as_vector(context, builder, arguments[1], signature.args[1])
        return getattr(builder, instruction)(arguments[0], operand, flags=["contract"])


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
