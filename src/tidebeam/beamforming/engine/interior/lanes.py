"""Eight numbers at once, one for each of eight users, in the processor's vector registers.

Every user needs the same small factorisations, whose loops are too short to vectorise. So the users are the vector:
a stack is an array [groups, rows, columns, 16] whose last axis holds eight real parts and then eight imaginary ones.
In plain Python a value is a NumPy array of eight. The rest of this file teaches Numba the same operations.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from tidebeam.array_types import Complexes, Index, Reals
from tidebeam.beamforming.jit import kernel

WIDTH = 8
Stack = Reals
Lanes = Any


@kernel
def new_stack(groups: int, rows: Index, columns: Index) -> Stack:
    return np.empty((groups, rows, columns, 2 * WIDTH))


def pack(matrices: Complexes | Reals) -> Stack:
    """[K, rows, columns] as a stack. Lanes without a user hold zero."""
    count, rows, columns = matrices.shape
    stack = np.zeros((-(-count // WIDTH), rows, columns, 2 * WIDTH))
    for group, lanes in enumerate(stack):
        part = matrices[group * WIDTH : (group + 1) * WIDTH].transpose(1, 2, 0)
        lanes[..., : part.shape[2]] = part.real
        if part.dtype.kind == "c":
            lanes[..., WIDTH : WIDTH + part.shape[2]] = part.imag
    return stack


def unpack(stack: Stack, count: int) -> Complexes:
    """[count, rows, columns]"""
    values = (stack[..., :WIDTH] + 1j * stack[..., WIDTH:]).transpose(0, 3, 1, 2)
    return np.ascontiguousarray(values.reshape(-1, *stack.shape[1:3])[:count])


def get(stack: Stack, group: int, row: int, column: int) -> Lanes:
    return stack[group, row, column, :WIDTH] + 1j * stack[group, row, column, WIDTH:]


def put(stack: Stack, group: int, row: int, column: int, value: Lanes) -> None:
    stack[group, row, column] = np.concatenate([value.real, value.imag])


def everywhere(number: complex) -> Lanes:
    return np.full(WIDTH, number)


def real(value: Lanes) -> Lanes:
    return value.real


def conj(value: Lanes) -> Lanes:
    return value.conj()


def squared(value: Lanes) -> Lanes:
    """|value|²"""
    return value.real**2 + value.imag**2


def root(value: Lanes) -> Lanes:
    return np.sqrt(value)


def with_sign_of(value: Lanes, other: Lanes) -> Lanes:
    return np.copysign(value, other)


def lane_sum(value: Lanes) -> Any:
    return value.sum()


def all_positive(value: Lanes) -> bool:
    return bool((value > 0).all())


class _LanesType(types.Type):
    def __init__(self, parts: int) -> None:
        self.parts = parts
        super().__init__(f"lanes{parts}")


_REAL, _COMPLEX = _LanesType(1), _LanesType(2)
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_FLAGS = ("reassoc", "contract", "nsz")
_Parts = list[Any]  # the real vector, and the imaginary one if there is one


@register_model(_LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, ir.ArrayType(_VECTOR, kind.parts))


def _parts(context: Any, builder: Any, kind: Any, value: Any) -> _Parts:
    """A plain number stands for itself in every lane."""
    if isinstance(kind, _LanesType):
        return cgutils.unpack_tuple(builder, value, kind.parts)
    is_complex = isinstance(kind, types.Complex)
    numbers = cgutils.unpack_tuple(builder, value, 2) if is_complex else [context.cast(builder, value, kind, types.f8)]
    first, same = ir.IntType(32)(0), ir.VectorType(ir.IntType(32), WIDTH)(None)
    vectors = (builder.insert_element(_VECTOR(ir.Undefined), number, first) for number in numbers)
    return [builder.shuffle_vector(vector, vector, same) for vector in vectors]


def _compiled(function: Any, typer: Callable[..., Any], emit: Callable[..., Any], *signatures: tuple[Any, ...]) -> None:
    """`typer` gives the result's type, and `emit(builder, *parts)` its parts or its plain value."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = emit(builder, *(_parts(context, builder, *each) for each in zip(signature.args, values, strict=True)))
        if isinstance(signature.return_type, _LanesType):
            return cgutils.pack_array(builder, result)
        return cgutils.pack_struct(builder, result) if isinstance(result, list) else result

    type_callable(function)(lambda _: typer)
    for signature in signatures or [(_LanesType,)]:
        lower_builtin(function, *signature)(lower)


def _wider(left: Any, right: Any) -> _LanesType | None:
    if _REAL not in (left, right) and _COMPLEX not in (left, right):
        return None
    return _COMPLEX if _COMPLEX in (left, right) or types.c16 in (left, right) else _REAL


def _partwise(instruction: str) -> Callable[[Any, _Parts, _Parts], _Parts]:
    def emit(builder: Any, left: _Parts, right: _Parts) -> _Parts:
        pairs = zip([*left, _VECTOR(None)], [*right, _VECTOR(None)], strict=False)
        return [getattr(builder, instruction)(*pair, flags=_FLAGS) for pair in pairs][: max(len(left), len(right))]

    return emit


def _multiply(builder: Any, left: _Parts, right: _Parts) -> _Parts:
    terms = [builder.fmul(one, other, flags=_FLAGS) for one in left for other in right]
    if len(terms) < 4:
        return terms
    return [builder.fsub(terms[0], terms[3], flags=_FLAGS), builder.fadd(terms[1], terms[2], flags=_FLAGS)]


def _divide(builder: Any, left: _Parts, right: _Parts) -> _Parts:
    (divisor,) = right  # nothing is divided by a complex number
    return [builder.fdiv(part, divisor) for part in left]


def _intrinsic(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, arguments, fastmath=_FLAGS)


def _conj(builder: Any, value: _Parts) -> _Parts:
    return [value[0], *(builder.fneg(part, flags=_FLAGS) for part in value[1:])]


def _lane_sum(builder: Any, value: _Parts) -> Any:
    sums = [_intrinsic(builder, "vector.reduce.fadd", ir.DoubleType(), ir.DoubleType()(0), part) for part in value]
    return sums if len(sums) > 1 else sums[0]


def _all_positive(builder: Any, value: _Parts) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered(">", value[0], _VECTOR(None)), ir.IntType(WIDTH))
    return builder.icmp_signed("==", bits, bits.type(-1))


for _operators, _emit in (
    ((operator.add, operator.iadd), _partwise("fadd")),
    ((operator.sub, operator.isub), _partwise("fsub")),
    ((operator.mul,), _multiply),
    ((operator.truediv,), _divide),
):
    for _operator in _operators:
        _compiled(_operator, _wider, _emit, (_LanesType,) * 2, (_LanesType, types.Number), (types.Number, _LanesType))

_compiled(everywhere, lambda number: _wider(_REAL, number), lambda _, number: number, (types.Number,))
_compiled(real, lambda value: _REAL, lambda _, value: value[:1])
_compiled(conj, lambda value: value, _conj)
_compiled(squared, lambda value: _REAL, lambda builder, value: _multiply(builder, value, _conj(builder, value))[:1])
_compiled(root, lambda value: _REAL, lambda builder, value: [_intrinsic(builder, "sqrt", _VECTOR, *value)])
_compiled(
    with_sign_of,
    lambda value, other: _REAL,
    lambda builder, value, other: [_intrinsic(builder, "copysign", _VECTOR, *value, *other)],
    (_LanesType, _LanesType),
)
_compiled(lane_sum, lambda value: types.c16 if value == _COMPLEX else types.f8, _lane_sum)
_compiled(all_positive, lambda value: types.boolean, _all_positive)


def _addresses(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """Of an entry's real and imaginary vectors."""
    stack = context.make_array(signature.args[0])(context, builder, values[0])
    indices = [context.cast(builder, values[i], signature.args[i], types.intp) for i in (1, 2, 3)]
    _, rows, columns, _ = cgutils.unpack_tuple(builder, stack.shape)
    entry = builder.add(builder.mul(builder.add(builder.mul(indices[0], rows), indices[1]), columns), indices[2])
    first = builder.gep(builder.bitcast(stack.data, ir.ArrayType(_VECTOR, 2).as_pointer()), [entry])
    return [cgutils.gep_inbounds(builder, first, 0, part) for part in (0, 1)]


type_callable(get)(lambda _: lambda stack, group, row, column: _COMPLEX if stack.layout == "C" else None)
type_callable(put)(lambda _: lambda stack, group, row, column, value: types.none if stack.layout == "C" else None)


@lower_builtin(get, types.Array, types.Integer, types.Integer, types.Integer)
def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    addresses = _addresses(context, builder, signature, values)
    return cgutils.pack_array(builder, [builder.load(address, align=8) for address in addresses])


@lower_builtin(put, types.Array, types.Integer, types.Integer, types.Integer, _LanesType)
def _put(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    parts = [*_parts(context, builder, signature.args[4], values[4]), _VECTOR(None)]
    for part, address in zip(parts, _addresses(context, builder, signature, values), strict=False):
        builder.store(part, address, align=8)
    return context.get_dummy_value()
