"""Exact sums over a list of all states."""

import numpy as np

from prodform.base.arrays import Floats, Ints, offsets
from prodform.exact.constraints import Constraints
from prodform.exact.model import Model, require_affordable
from prodform.messages.reading import Reading


def law_of(A: Floats, b: Floats, r: Floats) -> Floats:
    """π ∝ exp(A r + b)."""
    energy = A @ r + b
    weights: Floats = np.exp(energy - energy.max())
    return weights / float(weights.sum())


def covariance(A: Floats, law: Floats) -> Floats:
    """Of the columns of A, which is ∂occupancy/∂r."""
    weighted = A - law @ A
    weighted *= np.sqrt(law)[:, None]
    return np.asarray(weighted.T @ weighted)


def _room(constraints: Constraints, agent: int, states: Ints, free: Ints) -> Ints:
    """How many more of this agent's calls fit in each state."""
    rows, units = constraints.column(agent)
    room: Ints = (free[:, rows] // units).min(axis=1, initial=constraints.most[agent])
    return np.minimum(room, int(constraints.most[agent]) - states[:, agent])


def enumerated(constraints: Constraints, budget: float) -> Model:
    from scipy.special import gammaln

    count, width = len(constraints.most), sum(constraints.usage.shape)
    require_affordable(count * width, budget)
    states, free = np.zeros((1, count), np.int32), constraints.capacity[None].astype(np.int32)
    for agent in range(count):
        choices = _room(constraints, agent, states, free).astype(np.int64) + 1
        require_affordable(choices.sum() * width, budget)
        calls = np.arange(choices.sum()) - np.repeat(offsets(choices)[:-1], choices)
        states, free = np.repeat(states, choices, axis=0), np.repeat(free, choices, axis=0)
        rows, units = constraints.column(agent)
        states[:, agent] = calls
        free[:, rows] -= np.outer(calls, units).astype(np.int32)
    full = np.array([_room(constraints, agent, states, free) == 0 for agent in range(count)])
    A, b = states.astype(float), -gammaln(states + 1).sum(axis=1)

    def model(r: Floats) -> Reading:
        law = law_of(A, b, r)
        return Reading(law @ A, full @ law)

    return model
