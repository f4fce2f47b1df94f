"""How far targets can be stretched and stay a mixture of states: an LP with column generation.

The LP mixes the states found so far, which bounds the stretch from below. Its prices y say which
state to add, and the best state x for them bounds the stretch from above by y·x / y·γ.
"""

import time
from typing import NamedTuple

import numpy as np

from prodform.analysis.constraints import Constraints
from prodform.arrays import Floats, Ints

ROUNDING = 1e-7


class Stretch(NamedTuple):
    at_least: float
    at_most: float
    binding: Ints  # the agents behind `at_most`


def _greedy_state(constraints: Constraints, order: Ints, wanted: Floats | Ints) -> Floats:
    free, state = constraints.capacity.copy(), np.zeros(len(order))
    for agent in order:
        rows, units = constraints.column(agent)
        calls = int(min((free[rows] // units).min(initial=constraints.most[agent]), wanted[agent]))
        free[rows] -= calls * units
        state[agent] = calls
    return state


def _rounded_states(constraints: Constraints, gamma: Floats) -> list[Floats]:
    """A start: each state serves first whoever the earlier ones left furthest behind."""
    served, states = np.zeros(len(gamma)), []
    for _ in range(60):
        order = np.argsort(served / gamma, kind="stable")
        states.append(_greedy_state(constraints, order, np.floor(gamma) + 1))
        served += states[-1]
    return states


def stretch(constraints: Constraints, gamma: Floats, deadline: float) -> Stretch:
    """Stops early once the stretch is surely above 1."""
    states = _rounded_states(constraints, gamma)
    best = Stretch(float((np.mean(states, axis=0) / gamma).min()), np.inf, np.arange(len(gamma)))
    if best.at_least > 1 + ROUNDING:
        return best
    from scipy.optimize import Bounds, LinearConstraint, linprog, milp

    while (left := deadline - time.monotonic()) > 0:
        # The least total time in which these states serve every target is 1 / stretch.
        served = np.array(states).T / gamma[:, None]
        ones = np.ones(len(gamma))
        mixture = linprog(np.ones(len(states)), -served, -ones, options={"time_limit": left})
        if mixture.status == 2:  # some agent is in no state yet
            prices = (served.sum(axis=1) == 0) / gamma
        elif mixture.success:
            best = best._replace(at_least=1 / mixture.fun)
            prices = -mixture.ineqlin.marginals / gamma
        else:
            break
        if best.at_least > min(1 + ROUNDING, best.at_most - ROUNDING):
            break
        state = _greedy_state(constraints, np.argsort(-prices), constraints.most)
        if mixture.success and prices @ state < 1.02:
            found = milp(
                -prices,
                integrality=ones,
                bounds=Bounds(0, constraints.most),
                constraints=LinearConstraint(constraints.usage, ub=constraints.capacity),
                options={"time_limit": left, "mip_rel_gap": 0},
            )
            if found.x is None:
                break
            state, bound = found.x.round(), -found.mip_dual_bound / (prices @ gamma)
            if bound < best.at_most:
                best = Stretch(best.at_least, bound, np.flatnonzero(prices * gamma > ROUNDING))
        states.append(state)
    return best


def stretch_from_centre(A: Floats, gamma: Floats) -> Stretch:
    """For listed states, measured from the mean of A's rows, which is surely feasible."""
    from scipy.optimize import linprog

    centre = A.mean(axis=0)
    equations = np.block([[A.T, (centre - gamma)[:, None]], [np.ones(len(A)), 0]])
    cost = np.append(np.zeros(len(A)), -1)
    limits = [(0, None)] * len(A) + [(0, 2)]
    found = linprog(cost, A_eq=equations, b_eq=np.append(centre, 1), bounds=limits)
    if not found.success:
        return Stretch(0, np.inf, np.arange(0))
    binding = np.flatnonzero(np.abs(found.eqlin.marginals[:-1]) > ROUNDING)
    return Stretch(abs(found.fun), abs(found.fun), binding)
