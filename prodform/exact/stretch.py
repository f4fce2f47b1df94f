"""How far targets can be stretched and stay a mixture of states: an LP with column generation.

The LP mixes the states found so far, which bounds the stretch from below. Its prices y say which
state to add, and the best state x for them bounds the stretch from above by y·x / y·γ.
"""

import time
from typing import NamedTuple

import numpy as np

from prodform.base.arrays import Floats, Ints
from prodform.exact.constraints import Constraints
from prodform.exact.enumeration import covariance, law_of

ROUNDING = 1e-7
_MOST_NEWTON_STEPS = 15  # few enough that the weights of states off an edge stay above rounding


class Stretch(NamedTuple):
    """Bounds on the factor by which the targets can be stretched."""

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


def _rounded_states(constraints: Constraints, gamma: Floats, deadline: float) -> list[Floats]:
    """Return states to start the LP with.

    Each serves first whoever the earlier ones left furthest behind.
    """
    served, states = np.zeros(len(gamma)), []
    for _ in range(60):
        order = np.argsort(served / gamma, kind="stable")
        states.append(_greedy_state(constraints, order, np.floor(gamma) + 1))
        served += states[-1]
        if time.monotonic() > deadline:
            break
    return states


def stretch(
    constraints: Constraints, gamma: Floats, deadline: float, enough: float = 1 + 2 * ROUNDING
) -> Stretch:
    """Return bounds on the stretch of `gamma`. Stop early once it is surely `enough`."""
    states = _rounded_states(constraints, gamma * max(enough - 2 * ROUNDING, 1), deadline)
    best = Stretch(float((np.mean(states, axis=0) / gamma).min()), np.inf, np.arange(len(gamma)))
    if best.at_least > enough - ROUNDING:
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
        if best.at_least > min(enough, best.at_most) - ROUNDING:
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


def _by_newton(A: Floats, gamma: Floats, centre: Floats, deadline: float) -> Stretch:
    """Return the bounds on the stretch that Newton's method on ln Z − γ·r proves.

    It soon proves the targets feasible or infeasible, except near the edge.

    A step δ from any law π gives a law with the means γ: π (1 + (A − mean) δ), if that is positive.
    And a direction r in which γ lies beyond every state bounds the stretch from above.
    """
    r, span = np.zeros(len(gamma)), np.ptp(A, axis=0)

    def value(r: Floats) -> float:
        return float(np.logaddexp.reduce(A @ r) - gamma @ r)

    for _ in range(_MOST_NEWTON_STEPS):
        if gamma @ r > (top := (A @ r).max()):
            bound = (top - centre @ r) / ((gamma - centre) @ r)
            return Stretch(0, bound, np.flatnonzero(r))
        law = law_of(A, np.zeros(len(A)), r)
        mean, spread = law @ A, covariance(A, law)
        step = np.linalg.lstsq(spread, gamma - mean, rcond=1e-12)[0]
        solved = (np.abs(spread @ step - (gamma - mean)) <= 1e-9 * span).all()
        if solved and (A @ step).min() - mean @ step > -0.5:  # on the edge this tends to −1
            return Stretch(1 + 2 * ROUNDING, np.inf, np.arange(0))
        if not solved or time.monotonic() > deadline:
            break
        here, sizes = value(r), 0.5 ** np.arange(40)
        r = r + step * next((size for size in sizes if value(r + size * step) < here), 0)
    return Stretch(0, np.inf, np.arange(0))


def stretch_from_centre(A: Floats, gamma: Floats, deadline: float) -> Stretch:
    """Return bounds on the stretch of `gamma`, where the states are listed as the rows of A.

    The stretch is measured from the mean of those rows, which is surely feasible.
    """
    centre = A.mean(axis=0)
    if (known := _by_newton(A, gamma, centre, deadline)).at_least > 1:
        return known
    from scipy.optimize import linprog

    mixed = centre[None]
    while (left := deadline - time.monotonic()) > 0:
        equations = np.block([[mixed.T, (centre - gamma)[:, None]], [np.ones(len(mixed)), 0]])
        cost = np.append(np.zeros(len(mixed)), -1)
        limits = [(0, None)] * len(mixed) + [(0, 2)]
        options = {"time_limit": left}
        found = linprog(cost, None, None, equations, np.append(centre, 1), limits, options=options)
        if not found.success:
            break
        prices, stretched = found.eqlin.marginals, abs(found.fun)
        surplus = A @ prices[:-1] + prices[-1]  # no mixture adds more than the best state does
        known = known._replace(at_least=stretched)
        if (bound := stretched + max(surplus.max(), 0)) <= known.at_most + ROUNDING:
            known = Stretch(stretched, bound, np.flatnonzero(abs(prices[:-1]) > ROUNDING))
        if stretched > 1 + ROUNDING or surplus.max() < ROUNDING / 10:
            break
        mixed = np.concatenate([mixed, A[np.argsort(-surplus)[: 4 * len(gamma)]]])
    return known
