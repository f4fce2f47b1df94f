"""At exact readings, every estimator gives the true occupancy."""

import networkx as nx
import numpy as np
import pytest
from support import csma_states, erlang_b, law

from prodform.agents.estimators.occupancy import Occupancy
from prodform.agents.estimators.sensing import Sensing
from prodform.messages.reading import Reading


def exact_links(seed, true_holding):
    """Agents believe in a holding time of 1."""
    graph = nx.gnp_random_graph(6, 0.5, seed=seed)
    r, states = np.random.default_rng(seed).normal(size=6), csma_states(graph)
    chances = law(states, 0, r + np.log(true_holding))
    blocking = chances @ (states @ nx.to_numpy_array(graph) > 0)
    return r, Reading(chances @ states, blocking, chances @ states / true_holding)


@pytest.mark.parametrize("seed", range(3))
def test_a_link_senses_its_occupancy_without_counting_it(seed):
    r, exact = exact_links(seed, true_holding=1)
    tuning = np.arange(6) > 0
    sensing = Sensing(np.ones(6), exclusive=True, trusts_holding=True)
    estimate = sensing.estimate(exact._replace(occupancy=np.zeros(6)), r, tuning)
    assert estimate.occupancy == pytest.approx(exact.occupancy * tuning)
    assert Occupancy().estimate(exact, r, tuning) is exact


@pytest.mark.parametrize("seed", range(3))
def test_the_corrected_estimate_is_unbiased_when_the_holding_time_is_wrong(seed):
    r, exact = exact_links(seed, true_holding=3)
    estimates = [
        Sensing(np.ones(6), True, trusts).estimate(exact, r, np.ones(6, bool)).occupancy
        for trusts in (False, True)
    ]
    assert estimates[0] == pytest.approx(exact.occupancy)
    assert estimates[1] != pytest.approx(exact.occupancy, rel=0.1)


def test_a_class_carries_the_load_that_is_not_blocked():
    blocking = np.array([erlang_b(5, 4.0)])
    sensing = Sensing(np.ones(1), exclusive=False, trusts_holding=True)
    estimate = sensing.estimate(Reading(np.zeros(1), blocking, blocking), np.log([4]), True)
    assert estimate.occupancy == pytest.approx(4 * (1 - blocking))
