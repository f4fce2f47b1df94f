"""Objectives, the rule, and who may know what."""

import networkx as nx
import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp
from support import csma_states, erlang_b, law

import prodform
from prodform.agents.agent import Agents
from prodform.agents.batch_means import BatchMeans
from prodform.agents.running_mean import RunningMean, autocorrelation_factor, student
from prodform.api.keywords import scenario_from
from prodform.coordinator.coordinator import Coordinator
from prodform.kinds.erlang.cost import ErlangCost
from prodform.messages.epoch import Epoch, Question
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


def test_the_paper_preset_is_the_papers_equation():
    run = prodform.run("fair-line", preset="paper", bounds=(-0.1, 0.45), epochs=30, actors="none")
    history, r = run.history, 0.0
    assert list(history.period) == list(range(1, 31))
    for n, (used, measured) in enumerate(
        zip(history["r:1"], history["occupancy:1"], strict=True), 1
    ):
        assert used == pytest.approx(r, abs=1e-15)
        r = min(max(r - (measured - 1 / 3) / n, -0.1), 0.45)
    assert run.r[1] == pytest.approx(r, abs=1e-15)


def test_an_explicit_schedule_is_applied_as_written():
    schedule = {"step": {"scale": 3, "power": 0.75}, "period": {"scale": 7, "power": 0.5}}
    history = prodform.run("fair-line", epochs=9, start=0.5, actors="none", **schedule).history
    n = np.arange(1, 10)
    assert history.period.to_numpy() == pytest.approx(7 * n**0.5)
    moves = -3 / n**0.75 * (history["occupancy:2"] - 1 / 3)
    assert np.diff(history["r:2"]) == pytest.approx(moves[:-1])


@pytest.mark.parametrize(
    "name", ["six-link", "sensing", "utility", "admission", "office", "routing"]
)
def test_an_agent_is_deaf_to_the_readings_of_others(name):
    brief, rng = scenario_from(name, {}).brief, np.random.default_rng(1)
    packs = Agents(brief, {}), Agents(brief, {}), Agents(brief.of(np.array([1])), {})
    for n in range(1, 40):
        epoch = Epoch(n, n - 1, n, Question(0.5, margin=2), step=0.3, weight=1 / n)
        ours, others = rng.random((2, 3, *brief.start.shape)) / 2
        others[..., 1] = ours[..., 1]
        a, b, alone = (
            np.vstack([*p.respond(epoch, Reading(np.atleast_2d(x[0])[0], *x[1:])), p.r, p.held])
            for p, x in zip(packs, (ours, others, ours[..., 1:2]), strict=True)
        )
        assert list(a[:, 1]) == list(b[:, 1]) == list(alone[:, 0])
    assert list(a[:, 0]) != list(b[:, 0])


def test_votes_alone_reproduce_every_tick(monkeypatch):
    heard, hear = [], Coordinator.hear

    def listen(self, *message):
        heard.append((self.next_epoch(), *message))
        hear(self, *message)

    with monkeypatch.context() as patch:
        patch.setattr(Coordinator, "hear", listen)
        prodform.run("fair-line", actors="none", tolerance=0.05)
    scenario = scenario_from("fair-line", {"tolerance": 0.05})
    fresh = Coordinator(scenario.schedule, scenario.stop, voters=5, patience=scenario.patience)
    for epoch, votes in heard:
        assert type(votes) is int and 0 <= votes <= 5
        assert (fresh.verdict(), fresh.next_epoch()) == (None, epoch)
        fresh.hear(votes)
    assert fresh.verdict() == "converged"


def test_the_meter_allows_for_autocorrelation():
    rng, count = np.random.default_rng(1), 4000
    values = rng.normal(size=(1, count)) / 0.6
    meter = RunningMean.begin(values, 1)
    for n in range(2, 401):
        values = 0.8 * values + rng.normal(size=(1, count))
        meter.add(values, 1, 1 / n)
    covered = np.mean(np.abs(meter.mean[0]) < meter.half_width(1.96, 0))
    assert 0.92 < covered < 0.97  # ignoring the correlation would cover 49%


def test_students_quantile_is_close():
    assert [student(1.96, freedom) for freedom in (5, 9, 60)] == pytest.approx(
        [2.571, 2.262, 2.0], rel=2e-3
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_batch_means_match_the_textbook(seed):
    rng = np.random.default_rng(seed)
    legs = [1e3 + rng.exponential(size=(count, 1, 5)) for count in (4, 4, 9)]
    batches = BatchMeans.begin(legs[0][0])
    for leg, values in enumerate(legs):
        for value in values:
            batches.add(value, 1, leg)
    assert batches.chance_of_one_law(0) == pytest.approx(stats.f_oneway(*legs).pvalue[0])
    whole = np.concatenate(legs)[:, 0]
    centred = whole - whole.mean(axis=0)
    lag_one = (centred[1:] * centred[:-1]).sum(axis=0) / (centred**2).sum(axis=0)
    quantile = student(2, 16) + 1.5 * np.abs(stats.skew(whole)) / 17**0.5
    width = quantile * stats.sem(whole) * np.sqrt(autocorrelation_factor(lag_one, 1 / 17))
    assert batches.half_width(2, 0) == pytest.approx(width)
