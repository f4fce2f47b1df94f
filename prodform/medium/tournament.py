"""A tournament tree, which finds the earliest of many pending events."""

from typing import NamedTuple

import numpy as np

from prodform.base.arrays import Array, Ints, Word
from prodform.base.jit import inline, kernel
from prodform.medium.streams import NEVER

IDLE = 3 * NEVER + 3  # later than any event
_ONE = np.uint64(1)


class Tree(NamedTuple):
    """Node 1 holds the earliest of the leaves, which fill the second half. Ties go left."""

    when: Ints
    who: Array


@inline
def schedule(tree: Tree, leaf: Word, when: int) -> None:
    node = np.uint64(leaf) + np.uint64(len(tree.when) >> 1)
    tree.when[node] = when
    while node > _ONE:
        rival = tree.when[node ^ _ONE]
        # An index in place of a branch, which the processor could not predict.
        winner = node ^ np.uint64(rival - np.int64(node & _ONE) < when)
        when = min(when, rival)
        node >>= _ONE
        tree.when[node], tree.who[node] = when, tree.who[winner]


@kernel
def _fill(tree: Tree, instants: Ints) -> None:
    leaves = len(tree.when) // 2
    for leaf in range(leaves):
        tree.when[leaves + leaf] = instants[leaf] if leaf < len(instants) else IDLE
        tree.who[leaves + leaf] = leaf
    for node in range(leaves - 1, 0, -1):
        winner = 2 * node + (tree.when[2 * node + 1] < tree.when[2 * node])
        tree.when[node], tree.who[node] = tree.when[winner], tree.who[winner]


def tree_of(instants: Ints) -> Tree:
    nodes = 2 << (len(instants) - 1).bit_length()
    tree = Tree(np.empty(nodes, np.int64), np.empty(nodes, np.uint32))
    _fill(tree, instants)
    return tree
