"""A channel plan by integer programming, with a variable for each link on each channel."""

from typing import Any

import numpy as np

from prodform.base.arrays import Floats, Ints
from prodform.base.background import interruptibly
from prodform.kinds.wifi.channel_problem import NONE, ChannelProblem

# Limits on work and not on time, so that a busy machine finds the same plan. Within them a
# programme takes a few seconds.
_MOST_VARIABLES = 400
_MOST_ENTRIES = 6000
_MOST_NODES = 1000


def is_small(problem: ChannelProblem) -> bool:
    """Return whether the programme is worth trying."""
    entries = problem.cliques.nnz * problem.bands.sum()
    return bool(problem.load.size <= _MOST_VARIABLES and entries <= _MOST_ENTRIES)


def _solve(
    problem: ChannelProblem, cost: Floats, peak_cost: float, least: float, most: float
) -> tuple[Ints | None, bool]:
    """The last variable is the peak. Return any plan, and whether the search was complete."""
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import diags_array, eye_array, hstack, kron

    links, channels = problem.load.shape
    may_go = np.isfinite(problem.load).ravel()
    load = np.where(may_go, problem.load.ravel(), 0) / most  # to suit the solver's tolerances
    loads = kron(problem.cliques, problem.bands.T.astype(float)) @ diags_array(load)
    one_each = kron(eye_array(links), np.ones((1, channels)))

    def with_peak(matrix: Any, weight: float) -> Any:
        return hstack([matrix, np.full((matrix.shape[0], 1), weight)])

    found = interruptibly(
        milp,
        np.append(cost, peak_cost),
        integrality=np.append(np.ones(links * channels), 0),
        bounds=Bounds(np.append(0 * load, least / most), np.append(may_go, 1)),
        constraints=[
            LinearConstraint(with_peak(loads, -1), ub=0),
            LinearConstraint(with_peak(one_each, 0), 1, 1),
        ],
        options={"node_limit": _MOST_NODES, "mip_rel_gap": 1e-6},
    )
    plan = None if found.x is None else found.x[:-1].reshape(links, channels).argmax(axis=1)
    return plan, found.status in (0, 2)  # optimal, or infeasible


def lightest(problem: ChannelProblem, known: Ints, enough: float) -> tuple[Ints, bool]:
    """Return the plan with the lowest peak, or one that is low `enough`, and if that is proven."""
    below_known = problem.peak(known) * (1 - 1e-4)
    if below_known <= enough:
        return known, True
    plan, complete = _solve(problem, np.zeros(problem.load.size), 1, enough, below_known)
    return (known if plan is None else min(plan, known, key=problem.peak)), complete


def with_fewest_changes(problem: ChannelProblem, known: Ints, bound: float) -> tuple[Ints, bool]:
    """Return the plan within the bound that changes fewest channels, and if that is proven."""
    keeping = np.zeros(problem.load.shape)
    has_one = np.flatnonzero(problem.given != NONE)
    keeping[has_one, problem.given[has_one]] = -1
    plan, complete = _solve(problem, keeping.ravel(), 0, bound, bound)
    if plan is None or problem.peak(plan) > bound * (1 + 1e-6):
        return known, False
    return min(known, plan, key=problem.changes), complete
