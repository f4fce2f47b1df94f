"""The test of memory for agents that are 0 or 1, whether a copy has a bit or a lane."""

from prodform.base.arrays import Array, Ints
from prodform.base.jit import kernel
from prodform.base.lanes import COPIES, load, total


@kernel
def compare(earlier: Array, block: Array, width: int, changes: Ints) -> None:
    """Add 256 × the copies that changed, and how many would have if nothing were remembered.

    An agent has `width` elements in each block, and there may be several blocks side by side.
    """
    row = len(block) // changes.shape[1]
    for i in range(changes.shape[1]):
        for beside in range(row // width):
            at = i * row + beside * width
            then, now = load(earlier, at), load(block, at)
            changes[0, i] += COPIES * total(then ^ now)
            changes[1, i] += COPIES * (total(then) + total(now)) - 2 * total(then) * total(now)
