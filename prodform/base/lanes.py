"""Values of 256 copies at once, for kernels. LLVM turns each operation into vector instructions.

numba has no such type, and its own loops over so few elements spend most of their time starting.
An array of a signed type gives a lane per copy; an unsigned one a bit per copy, in four words.
A plain number on the right of an operator stands for that number in every lane.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

COPIES = 256
WORDS = COPIES // 64
_INDEX = ir.IntType(32)
intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = extending.intrinsic


class Lanes(types.Type):  # type: ignore[misc]
    """Lanes of so many bits. Those of one bit are a comparison, and those of 64 the four words.

    Words may be those of several blocks side by side; see `abreast.py`.
    """

    def __init__(self, bits: int, blocks: int = 1) -> None:
        self.bits, self.count = bits, WORDS * blocks if bits == 64 else COPIES
        super().__init__(f"Lanes({bits}, {blocks})")

    @property
    def llvm(self) -> Any:
        return ir.VectorType(ir.IntType(self.bits), self.count)


register_model(Lanes)(lambda manager, lanes: models.PrimitiveModel(manager, lanes, lanes.llvm))


def address(context: Any, builder: Any, array: Any, value: Any, byte: Any, lanes: Lanes) -> Any:
    """Return a pointer to the lanes that begin at this byte of an array."""
    data = context.make_array(array)(context, builder, value).data
    start = builder.bitcast(data, ir.IntType(8).as_pointer())
    return builder.bitcast(builder.gep(start, [byte]), lanes.llvm.as_pointer())


def _element(context: Any, builder: Any, array: Any, values: Any, lanes: Lanes) -> Any:
    byte = builder.mul(values[1], values[1].type(array.dtype.bitwidth // 8))
    return address(context, builder, array, values[0], byte, lanes)


def spread(builder: Any, value: Any, lanes: Lanes) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    resize = builder.trunc if value.type.width > lanes.bits else builder.sext
    first = builder.insert_element(lanes.llvm(None), resize(value, lanes.llvm.element), _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, lanes.count)(None))


def call_llvm(builder: Any, name: str, returns: Any, *values: Any) -> Any:
    signature = ir.FunctionType(returns, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values)


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """From this element of a contiguous array onwards."""
    lanes = Lanes(array.dtype.bitwidth if array.dtype.signed else 64)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_element(context, builder, array, values, lanes), align=1)

    return lanes(array, types.int64), emit


@intrinsic
def store(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _element(context, builder, array, values, lanes), align=1)

    return types.none(array, types.int64, lanes), emit


@intrinsic
def widened(typing: Any, narrow: Any, like: Any) -> Any:
    """Lanes that are not negative, or a comparison as 0 and 1, in the type of `like`."""
    return like(narrow, like), lambda _, builder, __, values: builder.zext(values[0], like.llvm)


@intrinsic
def where(typing: Any, condition: Any, yes: Any, no: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(values[0], values[1], spread(builder, values[2], yes))

    return yes(condition, yes, no), emit


@intrinsic
def folded_product(typing: Any, left: Any, right: Any) -> Any:
    """The two halves of a 128-bit product, XORed. numba has no numbers so wide."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wide = builder.mul(*(builder.zext(value, ir.IntType(128)) for value in values))
        return builder.trunc(builder.xor(wide, builder.lshr(wide, wide.type(64))), values[0].type)

    return types.uint64(types.uint64, types.uint64), emit


@intrinsic
def total(typing: Any, lanes: Any) -> Any:
    """The sum over the copies, of values that are not negative."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if lanes.bits in (1, 64):
            whole = ir.IntType(COPIES)
            ones = call_llvm(builder, "llvm.ctpop.i256", whole, builder.bitcast(values[0], whole))
            return builder.trunc(ones, ir.IntType(64))
        wide = ir.IntType(2 * lanes.bits)
        name = f"llvm.vector.reduce.add.v{COPIES}{wide}"
        summed = call_llvm(
            builder, name, wide, builder.zext(values[0], ir.VectorType(wide, COPIES))
        )
        return builder.zext(summed, ir.IntType(64))

    return types.int64(lanes), emit


def _define(symbol: Any, instruction: str) -> None:
    compares = not instruction[0].isalpha()

    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            operands = values[0], spread(builder, values[1], left)
            if compares:
                return builder.icmp_signed(instruction, *operands)
            return getattr(builder, instruction)(*operands)

        return (Lanes(1) if compares else left)(left, right), emit

    @overload(symbol, jit_options={"forceinline": True, "_nrt": False})
    def _(left, right):  # type: ignore[no-untyped-def]  # numba compares the two signatures
        return (lambda left, right: apply(left, right)) if isinstance(left, Lanes) else None


for _name in ("add", "sub", "mul", "and_", "or_", "xor"):
    _define(getattr(operator, _name), _name)
for _symbol, _instruction in ((operator.lt, "<"), (operator.le, "<="), (operator.ge, ">=")):
    _define(_symbol, _instruction)
