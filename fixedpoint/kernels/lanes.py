"""A SIMD integer for the kernels: `LANES` vectors of one channel go through each operation together.

Lanes take the usual operators, with lanes or a plain integer on the right. A comparison gives a mask for
`where`. LLVM splits them to fit whatever registers the processor has.

Narrow lanes are 32-bit integers. Wide lanes are doubles, because most processors cannot multiply, shift or compare
64-bit integers in SIMD. No kernel needs more than their 53 bits, so nothing is ever rounded. In place of shifts they
have `scaled` and `floor`, and they must be whole and within 32 bits to become narrow.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from bdvp.model.arrays import Integers

LANES = 16
Lanes = Any  # Exists only inside compiled code.


def padded(words: Integers) -> Integers:
    """`words` as int32, with zeros after the last axis up to a whole number of lanes."""
    result = np.zeros((*words.shape[:-1], -(-words.shape[-1] // LANES) * LANES), dtype=np.int32)
    result[..., : words.shape[-1]] = words
    return result


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(f"lanes{bits}")


def _vector(bits: int) -> Any:
    return ir.VectorType(ir.DoubleType() if bits == _WIDE.bits else ir.IntType(bits), LANES)


def _model(manager: Any, kind: _LanesType) -> Any:
    return models.PrimitiveModel(manager, kind, _vector(kind.bits))


register_model(_LanesType)(_model)
_MASK, _NARROW, _WIDE = _LanesType(1), _LanesType(32), _LanesType(64)
_MASK_BITS, _DOUBLES, _DOUBLE_BITS = ir.IntType(LANES), _vector(64), ir.VectorType(ir.IntType(64), LANES)
_FRACTION_BITS, _EXPONENT_BIAS = 52, 1023


def _convert(context: Any, builder: Any, value: Any, kind: Any, bits: int) -> Any:
    """Lanes of any width, or a scalar, as lanes of `bits`."""
    if isinstance(kind, _LanesType):
        resize = builder.sitofp if bits > kind.bits else builder.fptosi
        return value if bits == kind.bits else resize(value, _vector(bits))
    scalar = context.cast(builder, value, kind, types.float64 if bits == _WIDE.bits else types.int32)
    first = builder.insert_element(_vector(bits)(ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _vector(32)(None))


def _pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, index_kind = signature.args[:2]
    array = context.make_array(kind)(context, builder, values[0])
    parts = zip(cgutils.unpack_tuple(builder, values[1]), index_kind, strict=True)
    index = [context.cast(builder, part, part_kind, types.intp) for part, part_kind in parts]
    index += [context.get_constant(types.intp, 0)] * (kind.ndim - len(index))
    pointer = cgutils.get_item_pointer(context, builder, kind, array, index, wraparound=False)
    return builder.bitcast(pointer, _vector(32).as_pointer())


def _is_storage(array: Any) -> bool:
    return bool(array.dtype == types.int32 and array.layout == "C")


def _load(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, values), align=4)

    return (_NARROW(array, index), generate) if _is_storage(array) else None


def _coefficient(_: Any, array: Any, index: Any) -> Any:
    has_lanes = array.ndim > len(index)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _pointer(context, builder, signature, values)
        if has_lanes:
            return builder.load(pointer, align=4)
        word = builder.load(builder.bitcast(pointer, ir.IntType(32).as_pointer()))
        return _convert(context, builder, word, types.int32, 32)

    return (_NARROW(array, index), generate) if _is_storage(array) else None


def _store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = _convert(context, builder, values[2], lanes, 32)
        builder.store(value, _pointer(context, builder, signature, values), align=4)
        return context.get_dummy_value()

    return (types.none(array, index, lanes), generate) if _is_storage(array) else None


def _unary(result: Any, emit: Callable[[Any, Any], Any] | None = None) -> Any:
    """A function whose instructions `emit` writes. Without one, it converts to `result`."""

    def apply(_: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return emit(builder, values[0]) if emit else _convert(context, builder, values[0], value, result.bits)

        return result(value), generate

    return intrinsic(apply)


def _where(_: Any, mask: Any, yes: Any, no: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        chosen, other = (_convert(context, builder, values[i], signature.args[i], 32) for i in (1, 2))
        return builder.select(values[0], chosen, other)

    return _NARROW(mask, yes, no), generate


def _binary(emit: Callable[[Any, Any, Any], Any], result: _LanesType | None = None) -> Any:
    def apply(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return emit(builder, values[0], _convert(context, builder, values[1], right, left.bits))

        return (result or left)(left, right), generate

    return intrinsic(apply)


def _define(function: Any, operation: Any) -> None:
    def choose(left: Any, right: Any) -> Any:
        def call(left: Any, right: Any) -> Any:
            return operation(left, right)

        return call if isinstance(left, _LanesType) else None

    overload(function)(choose)


def _compare(builder: Any, symbol: str, a: Any, b: Any) -> Any:
    return (builder.fcmp_ordered if a.type == _DOUBLES else builder.icmp_signed)(symbol, a, b)


def _comparison(symbol: str) -> Any:
    return _binary(lambda builder, a, b: _compare(builder, symbol, a, b), _MASK)


def _extreme(symbol: str) -> Any:
    return _binary(lambda builder, a, b: builder.select(_compare(builder, symbol, a, b), a, b))


def _arithmetic(instruction: str) -> Any:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        if a.type == _DOUBLES:  # Since nothing is rounded, a fused multiply-add gives the same number.
            return getattr(builder, f"f{instruction}")(a, b, flags=["contract"])
        return getattr(builder, instruction)(a, b)

    return _binary(emit)


def _scaled(_: Any, value: Any, power: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        exponent = builder.add(_convert(context, builder, values[1], power, 32), _vector(32)(_EXPONENT_BIAS))
        factor = builder.shl(builder.zext(exponent, _DOUBLE_BITS), _DOUBLE_BITS(_FRACTION_BITS))
        return builder.fmul(_convert(context, builder, values[0], value, 64), builder.bitcast(factor, _DOUBLES))

    return _WIDE(value, power), generate


def _top_bit(builder: Any, value: Any) -> Any:
    exponent = builder.lshr(builder.bitcast(value, _DOUBLE_BITS), _DOUBLE_BITS(_FRACTION_BITS))
    return builder.sub(builder.trunc(exponent, _vector(32)), _vector(32)(_EXPONENT_BIAS))


def _floor(builder: Any, value: Any) -> Any:
    kind = ir.FunctionType(_DOUBLES, [_DOUBLES])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.floor.v{LANES}f64"), [value])


_INSTRUCTIONS = {
    "add": "add",
    "sub": "sub",
    "mul": "mul",
    "lshift": "shl",
    "rshift": "ashr",
    "and": "and_",
    "or": "or_",
    "xor": "xor",
}
for _name, _instruction in _INSTRUCTIONS.items():
    _operation = _arithmetic(_instruction)
    _define(getattr(operator, f"__{_name}__"), _operation)
    _define(getattr(operator, f"__i{_name}__"), _operation)
for _function, _symbol in ((operator.lt, "<"), (operator.eq, "=="), (operator.ne, "!=")):
    _define(_function, _comparison(_symbol))

load = intrinsic(_load)  # load(array, (i, j)) is array[i, j : j + LANES], with no bounds check.
# coefficient(array, (i, j)) is array[i, j] in every lane, or array[i, j, :] if the array has an axis for the lanes.
coefficient = intrinsic(_coefficient)
store = intrinsic(_store)
where = intrinsic(_where)
any_lane = _unary(types.boolean, lambda builder, mask: cgutils.is_true(builder, builder.bitcast(mask, _MASK_BITS)))
scaled = intrinsic(_scaled)  # scaled(value, power) is value * 2 ** power, as wide lanes.
top_bit = _unary(_NARROW, _top_bit)  # log2 of a wide value, rounded down.
floor = _unary(_WIDE, _floor)
narrow = _unary(_NARROW)
wide = _unary(_WIDE)
minimum = _extreme("<")
maximum = _extreme(">")
