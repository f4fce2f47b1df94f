"""A product form as plain data, from its keys."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from prodform.base.arrays import Floats, Ints
from prodform.base.notes import Caution
from prodform.errors import InputError, bad_value, counted, listing
from prodform.kinds.product_form.keys import FormKeys
from prodform.topology.account import Account
from prodform.topology.networks import Named


@dataclass(frozen=True, eq=False, repr=False)
class ProductForm(Named):
    """π ∝ exp(A r + b). Each column of A is an agent, and its occupancy is that column's mean."""

    A: Floats
    b: Floats
    moves: Ints | None  # pairs of states; None for all pairs


def build(keys: FormKeys) -> ProductForm:
    """Return the product form, with a warning if its r is not identifiable."""
    rows = keys.A
    if len(rows) < 2 or not len(rows[0]) or any(len(row) != len(rows[0]) for row in rows):
        raise bad_value("network.A", rows, "give two or more rows, all of one length")
    A, b = np.array(rows, float), np.zeros(len(rows)) if keys.b is None else np.array(keys.b)
    if len(b) != len(A):
        raise bad_value("network.b", keys.b, f"give {len(A)} numbers, one per row of A")
    if max(abs(A).max(), abs(b).max()) > 1e12:
        raise InputError("network.A and network.b must stay within ±1e12")
    moved = (A - A[0]) / np.maximum(np.ptp(A, axis=0), 1e-300)
    free = A.shape[1] - int(np.linalg.matrix_rank(moved.T @ moved, hermitian=True))
    note = Caution(
        f"r is not identifiable; it can move in {counted(free, 'direction')} without changing "
        "π, because the columns of A and a constant are dependent"
    )
    moves = None if keys.moves is None else _moves(keys.moves, len(A))
    return ProductForm(
        list(map(str, range(A.shape[1]))), A, b, moves, account=Account([note] if free else [])
    )


def _moves(pairs: list[list[int]], states: int) -> Any:
    import networkx as nx

    chain = nx.empty_graph(states)
    for pair in pairs:
        if not all(0 <= state < states for state in pair) or pair[0] == pair[1]:
            raise bad_value("network.moves", pair, f"join two states from 0 to {states - 1}")
        chain.add_edge(*pair)
    if cut_off := sorted(set(chain) - nx.node_connected_component(chain, 0)):
        raise InputError(
            f"network.moves: the chain is reducible, as state 0 cannot reach {listing(cut_off)}; "
            "add moves that connect them"
        )
    return np.array(chain.edges)
