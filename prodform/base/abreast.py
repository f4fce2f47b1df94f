"""The bits of one or two blocks side by side, as one value in a kernel.

Two blocks share the work of finding an agent's neighbours, and fill a line of the cache. `seats` is
(0,) or (1,) for either block of a pair alone, and (0, 1) for both. A kernel is compiled for each
length of that tuple.
"""

from typing import Any

from llvmlite import ir
from numba import types

from prodform.base.lanes import Lanes, address, call_llvm, intrinsic, spread

PLACES_PER_AGENT = 8  # a processor scales such a `place` to the bytes of either width at no cost
_INDEX, _WORD = ir.IntType(32), ir.IntType(64)
_ONE_BLOCK = Lanes(64)


def _row(context: Any, builder: Any, array: Any, values: Any, lanes: Lanes) -> Any:
    byte = builder.mul(values[1], _WORD(lanes.count * 8 // PLACES_PER_AGENT))
    return address(context, builder, array, values[0], byte, lanes)


def _side_by_side(builder: Any, blocks: list[Any]) -> Any:
    if len(blocks) == 1:
        return blocks[0]
    count = 2 * _ONE_BLOCK.count
    return builder.shuffle_vector(*blocks, ir.VectorType(_INDEX, count)(list(range(count))))


@intrinsic
def load_row(typing: Any, words: Any, place: Any, seats: Any) -> Any:
    """Return an agent's words."""
    lanes = Lanes(64, len(seats))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row(context, builder, words, values, lanes), align=1)

    return lanes(words, types.uint64, seats), emit


@intrinsic
def store_row(typing: Any, words: Any, place: Any, lanes: Any) -> Any:
    """Replace an agent's words."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _row(context, builder, words, values, lanes), align=1)

    return types.none(words, types.uint64, lanes), emit


@intrinsic
def load_rotated(typing: Any, table: Any, byte: Any, bits: Any, seats: Any) -> Any:
    """Return the four words from this byte of the table on, once for each block.

    Each word is rotated to the left: in seat 0 by the lowest six of `bits`, and in seat 1 by the
    next six.
    """
    lanes = Lanes(64, len(seats))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        at = address(context, builder, table, values[0], values[1], _ONE_BLOCK)
        words = _side_by_side(builder, [builder.load(at, align=1)] * len(seats))
        amounts = []
        for block in range(len(seats)):
            skipped = builder.mul(builder.extract_value(values[3], block), _WORD(6))
            amounts.append(spread(builder, builder.lshr(values[2], skipped), _ONE_BLOCK))
        rotation = f"llvm.fshl.v{lanes.count}i64"
        return call_llvm(
            builder, rotation, lanes.llvm, words, words, _side_by_side(builder, amounts)
        )

    return lanes(table, types.uint64, types.uint64, seats), emit


@intrinsic
def ones_of_both(typing: Any, low: Any, high: Any) -> Any:
    """Return the number of ones in `low`, plus 2^32 times the number in `high`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = f"v{low.count}i64"
        lows, highs = (call_llvm(builder, f"llvm.ctpop.{vector}", low.llvm, v) for v in values)
        both = builder.or_(lows, builder.shl(highs, low.llvm([32] * low.count)))
        return call_llvm(builder, f"llvm.vector.reduce.add.{vector}", _WORD, both)

    return types.int64(low, high), emit
