"""The kind `product-form`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Annotated, Any, Self

import numpy as np
from pydantic import WrapValidator

from prodform.agents.traits import Traits
from prodform.base.arrays import Floats, Ints
from prodform.base.notes import Caution
from prodform.errors import InputError, bad_value, counted, listing
from prodform.exact.enumeration import covariance, law_of
from prodform.exact.feasibility import FEASIBLE, UNKNOWN, Feasibility
from prodform.exact.model import Methods
from prodform.exact.stretch import ROUNDING, stretch_from_centre
from prodform.keys.sections import Mark, NetworkKeys, NoKeyword, Pair, Whole
from prodform.keys.values import Roster
from prodform.medium.protocol import Conditions, Physics, Recipe
from prodform.messages.reading import Reading
from prodform.network.calculation import Calculable
from prodform.network.core import Aims
from prodform.network.limits import KnowsFeasibility
from prodform.network.media import Simulated
from prodform.objectives.target import DerivesTargets, Target
from prodform.topology.partition import Part


def _unless_array(value: object, check: Callable[[object], object]) -> object:
    if not isinstance(value, np.ndarray):
        return check(value)
    return (
        value if value.dtype.kind in "iuf" and np.isfinite(value).all() else check(value.tolist())
    )


class FormKeys(NetworkKeys):
    """A has a row per state and a column per agent."""

    without = {"mean_holding", "holding"}
    A: NoKeyword[Annotated[list[list[float]], WrapValidator(_unless_array), Mark.ARRAY]]
    b: NoKeyword[list[float] | None] = None
    moves: NoKeyword[list[Annotated[list[Whole], Pair]] | None] = None


@dataclass(frozen=True, eq=False, repr=False)
class ProductForm(Simulated, Calculable, KnowsFeasibility, DerivesTargets):
    """Each column of A is an agent, and its occupancy is that column's mean."""

    kind = "product-form"
    Keys = FormKeys
    objectives = (Target,)

    A: Floats
    b: Floats
    moves: Ints | None  # pairs of states; None for all pairs

    @classmethod
    def build(cls, keys: FormKeys) -> Self:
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
        return cls(list(map(str, range(A.shape[1]))), A, b, moves, notes=[note] if free else [])

    @cached_property
    def traits(self) -> Traits:
        """Each agent knows the values that its own column takes."""
        ordered = np.sort(self.A.T.copy())
        least, most = ordered[:, 0].copy(), ordered[:, -1].copy()
        gaps = np.count_nonzero(np.diff(ordered), axis=1)
        hint = "a mean lies strictly between the least and the greatest entry of its column"
        jump = (most - least) / np.maximum(gaps, 1)
        return Traits(least, most, gaps, jump, states=len(self.b), target_hint=hint)

    def simulator(self, physics: Physics, part: Part) -> Recipe:
        """Return a Metropolis chain over the states."""
        from prodform.kinds.product_form.chain import ChainSimulator

        return partial(ChainSimulator, self.A, self.b, self.moves, physics)

    def methods(self, now: Conditions, budget: float) -> Methods:
        """Return the sum over all states."""

        def reading(r: Floats) -> Reading:
            return Reading((law := law_of(self.A, self.b, r)) @ self.A, overview=(law, r))

        return {"enumeration": lambda: reading}

    def fingerprint(self) -> list[object]:
        """Return A, b and the moves, laid out as the digests of stored checkpoints have them."""
        return [*[None] * 6, self.A, self.b, self.moves]

    def targets_from(self, key: str, given: Any, roster: Roster) -> Floats | None:
        """Return the means of the columns under the distribution `alpha`."""
        if key != "objective.alpha":
            return None
        if len(given) != len(self.b) or abs(sum(given) - 1) > 1e-6:
            remedy = f"give {len(self.b)} probabilities, one per state, that sum to 1"
            raise bad_value(key, given, remedy)
        return np.asarray((self.A * np.array(given)[:, None]).sum(axis=0))

    def feasibility(self, aims: Aims, now: Conditions, deadline: float) -> Feasibility:
        """Test whether the targets lie strictly inside the convex hull of the rows of A."""
        tuned = np.flatnonzero(~aims.fixed)
        A = self.A[:, tuned] if aims.fixed.any() else self.A
        found = stretch_from_centre(A, aims.targets[tuned], deadline)
        if found.at_most > 1 + ROUNDING:
            return FEASIBLE if found.at_least > 1 else UNKNOWN
        names = [self.names[agent] for agent in tuned[found.binding]]
        reason = (
            f"no law that visits every state gives columns {listing(names)} these means; multiply "
            f"their distance from the mean of A's rows by less than {found.at_most:.4g}"
        )
        return Feasibility(False, reason, names, found.at_most)

    def hessian(self) -> Callable[[Floats], Floats]:
        """Return the covariance of the columns."""
        return lambda r: covariance(self.A, law_of(self.A, self.b, r))

    def least_cells(self) -> int:
        """Return the size of A."""
        return self.A.size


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
