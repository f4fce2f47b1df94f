"""The cheapest capacities near a plan, by an integer programme over the tables of single links.

Each variable says whether a link gets one more stride. A class's strains add up along its route, so
its goal is one linear constraint. There may be very many, so only those that an answer breaks
are added.
"""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array, eye_array, kron

from prodform.base.arrays import Floats, Ints
from prodform.base.background import interruptibly
from prodform.kinds.loss.plans.link_tables import LinkTables
from prodform.kinds.loss.plans.requirements import Requirements

_REACH = 3  # strides to either side of the plan
_MOST_ROUNDS = 25
_NEW_CONSTRAINTS = 400  # in a round
# Work is limited in nodes, and not in seconds, so that every machine finds the same plan.
_MOST_NODES = 200
_CLOSE_ENOUGH = 1e-3  # of the whole price
_ROUNDING = 1e-6


def cheapest_near(
    problem: Requirements, tables: LinkTables, least: Ints, capacity: Ints, allowed: Floats
) -> Ints:
    """Return capacities at which no class's strain by the tables is above what it is allowed.

    If the rounds run out, a few classes may still be a little above.
    """
    links, strides, owners = len(capacity), 2 * _REACH, tables.owners
    lowest = np.maximum(problem.level(capacity) - _REACH, problem.level(least))
    options = np.array([problem.at_level(lowest + more) for more in range(strides + 1)])
    # Any share above 1 breaks a goal by itself, and the solver does best with small numbers.
    shares = np.minimum(
        [tables.entry_strains(option) / allowed[owners] for option in options], 1.01
    )
    variable = problem.link_of_entry * strides + np.arange(strides)[:, np.newaxis]
    relief = csr_array(
        (-np.diff(shares, axis=0).ravel(), (np.tile(owners, strides), variable.ravel())),
        (len(allowed), links * strides),
    )
    needed = tables.by_class(shares[0]) - 1
    prices = (problem.price * np.diff(options, axis=0)).T.ravel()
    in_order = kron(
        eye_array(links), eye_array(strides - 1, strides) - eye_array(strides - 1, strides, k=1)
    )
    # What a single entry needs is known without any search.
    forced = np.zeros(links * strides)
    forced[variable[shares[:-1] > 1]] = 1

    chosen, constraints = forced, np.zeros(0, np.int64)
    for _ in range(_MOST_ROUNDS):
        short = needed - relief @ chosen
        if not len(broken := np.setdiff1d(np.flatnonzero(short > _ROUNDING), constraints)):
            break
        # Most failures leave most routes alone, and one of a set of equal constraints will do.
        distinct = np.unique(-short[broken].round(4), return_index=True)[1]
        constraints = np.append(constraints, broken[distinct[:_NEW_CONSTRAINTS]])
        gap = _CLOSE_ENOUGH * problem.price_of(capacity) / max(prices @ chosen, prices.max())
        found = interruptibly(
            milp,
            prices,
            integrality=1,
            bounds=Bounds(forced, 1),
            constraints=[
                LinearConstraint(relief[constraints], lb=needed[constraints]),
                LinearConstraint(in_order, lb=0),
            ],
            options={"node_limit": _MOST_NODES, "mip_rel_gap": min(gap, 0.02)},
        )
        if found.x is None:
            return capacity
        chosen = found.x.round()
    return problem.at_level(lowest + chosen.reshape(links, strides).sum(axis=1).astype(np.int64))
