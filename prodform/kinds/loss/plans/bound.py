"""Capacities that no plan can go below. They are proven, and rest on no approximation.

Take some of the classes that cross a link, with a load A in all, and let n of their calls fit into
it. Whatever else turns their calls away, they carry no more than they would alone on that link.
So on average they lose at least Erlang's B(n, A), and that must be within their mean goal.
"""

from itertools import product

import numpy as np

from prodform.base.arrays import Array, Floats, Ints
from prodform.base.jit import kernel
from prodform.kinds.loss.plans.requirements import Requirements

_MOST_THRESHOLDS = 8  # of size, and of goal, by which classes are chosen
_ROUNDING = 1e-9


@kernel
def _fewest_servers(load: Floats, may_lose: Floats, servers: Ints) -> None:
    for link in range(len(load)):
        blocking = 1.0
        while load[link] * blocking > may_lose[link] * (1 + _ROUNDING):
            servers[link] += 1
            blocking = load[link] * blocking / (servers[link] + load[link] * blocking)


def _thresholds(values: Array) -> Array:
    distinct = np.unique(values)
    places = np.linspace(0, len(distinct) - 1, min(len(distinct), _MOST_THRESHOLDS))
    return np.asarray(distinct[places.round().astype(int)])


def least_capacities(problem: Requirements) -> Ints:
    """Return capacities that every plan which meets the goals has at least."""
    network, load, goals = problem.stacked, problem.load, problem.goals
    owners, aimed = network.owners, goals < 1

    def by_link(values: Floats) -> Floats:
        return np.bincount(network.route, values[owners], len(network.links)).astype(float)

    least = np.floor(network.link_load(load * (1 - goals))).astype(np.int64)  # it must carry that
    for size, goal in product(_thresholds(network.size[aimed]), _thresholds(goals[aimed])):
        chosen = load * ((network.size >= size) & (goals <= goal))
        servers = np.zeros(len(network.links), np.int64)
        _fewest_servers(by_link(chosen), by_link(chosen * goals), servers)
        least = np.maximum(least, size * servers)
    np.maximum.at(least, network.route, np.where(aimed, network.size, 0)[owners])
    return problem.rounded_up(problem.highest_of_cases(least))
