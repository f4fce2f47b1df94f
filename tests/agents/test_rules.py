"""A user's own rule, noise, and agents that sleep."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from rules import Paper, Smooth, Still
from scipy import stats
from support import csma_occupancy, figures, generated, unvetoed

import prodform
from prodform.agents.draws import normal_draws, uniform_draws

LINE = prodform.csma(nx.path_graph(5))
BOTH_ENGINES = pytest.mark.parametrize("engine", ["events", "replicas"])


def run(source, **keywords):
    return prodform.run(source, actors="none", **keywords)


class Spy(prodform.Rule):
    def __init__(self):
        self.calls = []

    def update(self, r, gradient, step, seen, state):
        self.calls.append((gradient, step, seen.occupancy))
        return r - step * gradient, state


@BOTH_ENGINES
@pytest.mark.parametrize("name", ["fair-line", "multirate"])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_papers_rule_takes_the_path_of_the_preset(name, engine):
    ours, theirs = (
        run(name, preset="paper", epochs=60, engine=engine, rule=rule) for rule in (None, Paper())
    )
    assert theirs.history.equals(ours.history)
    assert figures(theirs) == figures(ours) | {"code": ["rule"]}


def test_a_rule_gets_the_plain_gradient_and_the_schedules_step():
    history = run(LINE, target=0.3, epochs=9, rule=(spy := Spy())).history
    gradients, steps, seen = map(np.array, zip(*spy.calls, strict=True))
    assert list(steps) == list(history.step)
    assert (seen == history.filter(like="occupancy:")).all(axis=None)
    assert (gradients == seen - 0.3).all()


@BOTH_ENGINES
@pytest.mark.long
def test_a_good_rule_converges_truly_and_one_that_never_moves_does_not(engine):
    good = unvetoed(LINE, target=0.3, engine=engine, rule=Smooth([4] * 5))
    assert good.status == "converged"
    assert csma_occupancy(nx.path_graph(5), good.r) == pytest.approx(0.3, rel=0.02)
    assert unvetoed(LINE, target=0.3, engine=engine, rule=Still()).status == "not-converged"


def test_a_rule_cannot_leave_the_bounds_or_move_those_that_do_not_tune():
    class Upwards(prodform.Rule):
        def update(self, r, gradient, step, seen, state):
            r += 1  # in place
            return r, state

    keywords = {"fixed": [0], "start": -1, "bounds": (-2, 3), "epochs": 9, "preset": "paper"}
    result = run(LINE, target=[0.1, 0, 0.2, 0.2, 0.2], rule=Upwards(), **keywords)
    assert list(result.r.values()) == [-1, -1, 3, 3, 3]


@pytest.mark.parametrize("name", ["routing", "spins", "packets", "queueing", "erlang", "office"])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_rules_noise_and_sleep_work_for_every_sort_of_agent(name):
    plain, ruled = (
        run(name, epochs=8, step=lambda n: 0.01, noise=0.1, awake=0.7, rule=rule).history
        for rule in (None, Paper())
    )
    assert ruled.equals(plain) and plain.filter(like="r:").std().max() > 0


@BOTH_ENGINES
@pytest.mark.long
def test_state_noise_and_sleep_give_the_same_bits_in_shards_and_after_a_resume(engine):
    source, rule = generated("geometric", n=10_000), Smooth(np.linspace(1, 5, 10_000))
    keywords = {"share": 0.8, "engine": engine, "rule": rule, "noise": 0.1, "awake": 0.5}
    whole = run(source, epochs=10, **keywords)
    run(source, epochs=4, shards=3, out="out", **keywords)
    resumed = run(source, epochs=10, shards=2, out="out", resume=True, **keywords)
    assert figures(resumed) == figures(whole)
    updates = np.load("out/checkpoint.npz")["agents.rule.count"]
    assert stats.binomtest(updates.sum(), 10 * 10_000, 0.5).pvalue > 0.001
    assert updates.var() == pytest.approx(2.5, abs=4 * 2.5 * (2 / 10_000) ** 0.5)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda r, state: 1 / 0, "update raised ZeroDivisionError: division by zero"),
        (lambda r, state: (r[1:], state), r"r has the shape \(4,\), but needs \(5,\)"),
        (lambda r, state: (r[:, None], state), r"r has the shape \(5, 1\)"),
        (lambda r, state: (0.0, state), r"r has the shape \(\)"),
        (lambda r, state: (r * np.nan, state), "r is NaN"),
        (lambda r, state: (r + np.inf, state), "r is infinite"),
        (lambda r, state: (None, state), "r is not an array of numbers"),
        (lambda r, state: r, "update must return both r and the state"),
        (lambda r, state: (r, None), "update must give the state as a dict"),
        (lambda r, state: (r, {"n": r[:2]}), "the state 'n' has the shape"),
        (lambda r, state: (r, {"n": r * np.nan}), "the state 'n' has become NaN"),
        (lambda r, state: (r, {"m": r}), "the state 'm' is new"),
    ],
)
def test_a_fault_names_the_rule_and_the_epoch(answer, message):
    class Faulty(prodform.Rule):
        def init(self, r):
            return {"n": 1, "unknown": np.nan}

        def update(self, r, gradient, step, seen, state):
            return answer(r, state) if state["n"][0] == 3 else (r, state | {"n": state["n"] + 1})

    with pytest.raises(prodform.InputError, match=f"the rule Faulty failed in epoch 3: {message}"):
        run(LINE, target=0.3, rule=Faulty())


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"rule": Paper}, "give an instance of a subclass of prodform.Rule"),
        ({"noise": -0.1}, "agents.noise"),
        ({"awake": 0}, "agents.fixed names those that never update"),
        ({"awake": {2: 1.5}}, "agents.awake.2"),
    ],
)
def test_bad_arguments_are_refused(keywords, message):
    with pytest.raises(prodform.InputError, match=message):
        run(LINE, target=0.3, **keywords)


def test_a_series_in_another_order_is_refused():
    rule = Paper()
    rule.gains = pd.Series(1.0, index=[4, 3, 2, 1, 0])
    with pytest.raises(prodform.InputError, match="another order"):
        run(LINE, target=0.3, rule=rule)


def test_tasks_that_do_not_tune_say_so():
    with pytest.warns(UserWarning, match="simulate does not use agents.noise, rule"):
        prodform.simulate("fair-line", 100, noise=0.1, rule=Paper())
    with pytest.warns(UserWarning, match="solve does not use agents.awake"):
        prodform.solve("fair-line", awake=0.5)


def test_draws_are_independent_between_seeds_agents_epochs_and_streams():
    agents, places = np.arange(20_000), [(1, 1, 1), (2, 1, 1), (1, 2, 1), (1, 1, 3), (2, 2, 3)]
    draws = [normal_draws(seed, agents, epoch, stream) for seed, epoch, stream in places]
    draws += [np.roll(draws[0], 1), uniform_draws(1, agents, 1, 0)]
    assert np.abs(np.corrcoef(draws) - np.eye(len(draws))).max() < 4 / len(agents) ** 0.5
    assert stats.kstest(draws[0], "norm").pvalue > 0.001
    assert stats.kstest(draws[-1], "uniform").pvalue > 0.001


def test_noise_is_a_normal_factor_on_each_reading():
    result = run(LINE, target=0.3, period=lambda n: 300, epochs=200, noise=0.2, rule=(spy := Spy()))
    true = result.history.filter(like="occupancy:").to_numpy()
    factors = np.array([seen for *_, seen in spy.calls]) / true
    assert stats.kstest(factors.ravel(), "norm", (1, 0.2)).pvalue > 0.001


def test_each_agent_sleeps_with_its_own_chance():
    chances = [1, 0.7, 0.3, 0.1, 0.5]
    history = run(LINE, target=0.3, awake=chances, tolerance=0, epochs=401).history
    moves = (history.filter(like="r:").diff()[1:] != 0).sum()
    for moved, chance in zip(moves, chances, strict=True):
        assert stats.binomtest(moved, 400, chance).pvalue > 0.001


@BOTH_ENGINES
@pytest.mark.long
def test_the_fair_line_converges_truly_under_noise_and_sleep(engine):
    result = unvetoed("fair-line", noise=0.2, awake=0.3, engine=engine)
    assert result.status == "converged"
    assert csma_occupancy(nx.path_graph(5), result.r) == pytest.approx(1 / 3, rel=0.02)
    assert max(result.ci95.values()) < 0.02 / 3  # so the confirmation had no such noise


@pytest.mark.long
@BOTH_ENGINES
def test_the_motes_converge_truly_under_noise_and_sleep(data, engine):
    network = {"kind": "csma", "positions": str(data / "positions/mote_locs.txt"), "radius": 8}
    found, graph = prodform.check({"network": network}), nx.Graph()
    graph.update(found["edges"], found["agents"])
    result = unvetoed({"network": network}, share=0.8, noise=0.2, awake=0.3, engine=engine)
    assert result.status == "converged"
    assert csma_occupancy(graph, result.r) == pytest.approx(np.asarray(result.target), rel=0.02)
