"""Each objective's gradient is that of its function."""

import networkx as nx
import numpy as np
import pytest
from scipy.special import logsumexp
from support import csma_states, erlang_b, law

import prodform
from prodform.kinds.erlang.cost import ErlangCost
from prodform.messages.reading import Reading
from prodform.objectives.target import Target
from prodform.objectives.utility import Utility

SEEDS = range(10)


def slopes(function, r, h=1e-5):
    return np.array([function(r + step) - function(r - step) for step in h * np.eye(len(r))]) / (
        2 * h
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_target_and_utility_gradients_match_finite_differences(seed):
    rng = np.random.default_rng(seed)
    A = csma_states(nx.gnp_random_graph(6, 0.4, seed=seed))
    r, gamma, worth = rng.uniform(0.2, 2, 6), rng.uniform(0.05, 0.3, 6), rng.uniform(0.2, 2, 6)
    seen = Reading(law(A, 0, r) @ A)
    exact = slopes(lambda r: logsumexp(A @ r) - gamma @ r, r)
    assert Target(gamma, gamma).gradient(seen, r) == pytest.approx(exact, abs=1e-8)

    alpha = rng.choice([0.5, 1, 2, 3])

    def dual(r):
        """ln Z + max over θ of Σ (worth × U(θ) − r θ)."""
        theta = (worth / r) ** (1 / alpha)
        utility = np.log(theta) if alpha == 1 else theta ** (1 - alpha) / (1 - alpha)
        return logsumexp(A @ r) + worth @ utility - r @ theta

    assert Utility(worth, alpha, True).gradient(seen, r) == pytest.approx(slopes(dual, r), rel=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_erlang_gradient_and_curvature_match_finite_differences(seed):
    rng = np.random.default_rng(seed)
    servers, arrivals, r = int(rng.integers(1, 30)), rng.uniform(1, 30), rng.uniform(0.3, 3, 1)
    cost = np.polynomial.Polynomial(rng.random(4))

    def total(r):
        return erlang_b(servers, arrivals / r[0]) + cost(r[0])

    blocking = erlang_b(servers, arrivals / r)
    seen, objective = (
        Reading(arrivals / r * (1 - blocking), blocking),
        ErlangCost(servers, cost.deriv()),
    )
    assert objective.gradient(seen, r) == pytest.approx(slopes(total, r), rel=1e-6)
    bend = slopes(lambda r: slopes(total, r, 1e-4)[0], r, 1e-4)
    assert objective.curvature(seen, r) == pytest.approx(bend, rel=1e-4)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_chain_rule_matches_finite_differences(seed):
    rng = np.random.default_rng(seed)
    A, b, r, weights = (
        rng.normal(size=(6, 3)),
        rng.normal(size=6),
        rng.normal(size=3),
        rng.random(6),
    )
    gradient = prodform.chain_rule(A, lambda pi: -weights / pi, lambda r: 2 * r)
    exact = slopes(lambda r: -weights @ np.log(law(A, b, r)) + r @ r, r)
    assert gradient(law(A, b, r), r) == pytest.approx(exact, abs=1e-7)
