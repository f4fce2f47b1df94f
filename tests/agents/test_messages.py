"""Messages between neighbours: what arrives, when, and that no placement shows in it."""

import networkx as nx
import numpy as np
import pytest
from rules import Gossip, Loudest
from support import figures, generated, loss_settings

import prodform

ENGINES = pytest.mark.parametrize("engine", ["events", "replicas"])


def run(source, rule, epochs, **keywords):
    keywords = {"share": 0.5, "tolerance": 0, "period": 6, "actors": "none"} | keywords
    return prodform.run(source, rule=rule, epochs=epochs, **keywords)


class Listening(prodform.Rule):
    """Sends its own number plus 1000 × the epoch, and keeps all that it last heard."""

    FIGURES = "count", "sum", "mean", "min", "max"

    def init(self, r):
        heard = {name: np.full(r.shape[-1], np.nan) for name in self.FIGURES}
        return {"next": np.arange(r.shape[-1]) + 1000.0, **heard}

    def message(self, r, state):
        return state["next"]

    def update(self, r, gradient, step, seen, state):
        heard = {name: np.nan_to_num(getattr(seen.heard, name), nan=-1) for name in self.FIGURES}
        return r, {"next": state["next"] + 1000, **heard}


def state(result, name):
    return np.asarray(result.rule_state[name])


@ENGINES
@pytest.mark.parametrize(("delay", "epochs_per_hop"), [(0, 1), (2, 3)])
def test_a_maximum_spreads_hop_by_hop_and_the_count_is_exact(engine, delay, epochs_per_hop):
    line, start = generated("line", n=12), [1.0] + [0.0] * 11
    for epochs in range(1, 11):
        result = run(line, Loudest(), epochs, start=start, message_delay=delay, engine=engine)
        assert state(result, "best").sum() == 1 + epochs // epochs_per_hop
        assert result.messages == result.to_dict()["messages"] == 22 * max(epochs - delay, 0)


@pytest.mark.parametrize("seed", range(5))
def test_each_link_hears_just_those_that_it_conflicts_with(seed):
    graph = nx.gnp_random_graph(25, 0.12, seed=seed)
    graph.add_node(25)
    result = run(prodform.csma(graph), Listening(), 3, shards=2)
    largest = np.finfo(float).max
    for link in graph:
        sent = [3000 + other for other in graph[link]]
        expected = [len(sent), sum(sent), np.mean(sent or -1)]
        expected += [min(sent, default=largest), max(sent, default=-largest)]
        assert [result.rule_state[name][link] for name in Listening.FIGURES] == expected


@ENGINES
def test_each_class_hears_those_with_which_it_shares_a_link_once(engine):
    routes = [[0, 1], [0, 1], [1, 2], [2], [3]]
    network = loss_settings([9] * 4, [(route, 1, 2) for route in routes])
    result = run(network, Listening(), 1, engine=engine)
    assert state(result, "count").tolist() == [2, 2, 3, 1, 0]
    assert state(result, "sum").tolist() == [2003, 2002, 3004, 1002, 0]


def test_classes_with_several_routes_are_neighbours_on_any_of_them():
    network = loss_settings([9] * 4, [([0], 1, 2), ([1], 1, 2), ([3], 1, 2)])
    network["network"]["classes"]["c0"] = {"routes": [["l0"], ["l1", "l2"]], "offered": 2}
    for keys in ({"objective": "routing", "share": None}, {"overflow": True}):
        assert state(run(network, Listening(), 1, **keys), "count").tolist() == [1, 1, 0]


def test_losses_match_their_chance_for_each_receiver_by_itself():
    star, chance = prodform.csma(nx.star_graph(4000)), 0.3
    result = run(star, Listening(), 5, message_loss=chance, message_life=1, period=1e-3)
    sent = 5 * 8000
    assert abs(result.messages - sent * (1 - chance)) < 4 * np.sqrt(sent * chance * (1 - chance))
    leaves_that_heard = state(result, "count")[1:].mean()
    assert abs(leaves_that_heard - (1 - chance)) < 4 * np.sqrt(chance * (1 - chance) / 4000)
    assert run(star, Listening(), 2, message_loss=1, period=1e-3).messages == 0


@pytest.mark.parametrize("life", [None, 1, 3])
def test_the_latest_message_is_kept_for_its_life(life):
    """Its age is geometric, so the chance of holding one is 1 − loss^life."""
    pairs = prodform.csma(nx.Graph((2 * k, 2 * k + 1) for k in range(2000)))
    result = run(pairs, Listening(), 12, message_loss=0.6, message_life=life, period=1e-3)
    holds, chance = state(result, "count") > 0, 1 - 0.6 ** (life or 12)
    assert abs(holds.mean() - chance) < 4 * np.sqrt(chance * (1 - chance) / 4000)
    ages = 12 - (state(result, "max")[holds] - (np.arange(4000) ^ 1)[holds]) / 1000
    assert set(ages) >= set(range(life or 6)) and ages.max() < (life or 12)


def test_a_link_that_is_switched_off_is_silent_and_is_forgotten():
    keywords = {"changes": [{"at": 12, "off": [0]}], "message_life": 3}
    for epochs, heard in ((4, 2), (5, 1)):  # its last message came in epoch 2
        result = run(generated("line", n=3), Listening(), epochs, **keywords)
        assert result.rule_state["count"]["1"] == heard
        assert result.messages == 4 * 2 + 2 * (epochs - 2)


@ENGINES
def test_shards_and_a_resume_do_not_show(engine):
    source = generated("geometric", n=700, degree=4, seed=1)
    keywords = {"message_loss": 0.2, "message_delay": 2, "message_life": 4, "engine": engine}
    whole = run(source, Gossip(), 9, **keywords)
    run(source, Gossip(), 4, out="out", shards=3, **keywords)
    pieced = run(source, Gossip(), 9, out="out", resume=True, shards=2, **keywords)
    assert figures(pieced) == figures(whole)
    assert (state(pieced, "level") == state(whole, "level")).all()
    assert figures(run(source, Gossip(), 9, **keywords | {"message_loss": 0.1})) != figures(whole)


class Faulty(Listening):
    def __init__(self, fault):
        self.fault = fault

    def message(self, r, state):
        return self.fault(r) if state["next"].min() >= 3000 else r


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda r: r[:-1], r"message has the shape \(2,\)"),
        (lambda r: 1.0, r"message has the shape \(\)"),
        (lambda r: [r, r], r"message has the shape \(2, 3\)"),
        (lambda r: None, "message is not an array of numbers"),
        (lambda r: r * np.nan, "message is NaN"),
        (lambda r: 1 / 0, "message raised ZeroDivisionError"),
    ],
)
def test_a_bad_message_names_the_rule_and_the_epoch(fault, words):
    with pytest.raises(prodform.InputError, match=f"the rule Faulty failed in epoch 3: {words}"):
        run(generated("line", n=3), Faulty(fault), 5)
    assert run(generated("line", n=3), Faulty(fault), 2).messages == 8


def test_what_cannot_be_used_is_named():
    class Deaf(prodform.Rule):
        def update(self, r, gradient, step, seen, state):
            return seen.heard.max, state

    with pytest.raises(prodform.InputError, match="a rule that has a `message`"):
        run(generated("line", n=3), Deaf(), 2)
    with pytest.warns(UserWarning, match="does not use agents.message_loss"):
        assert run(generated("line", n=3), None, 2, message_loss=0.1).messages == 0
    with pytest.raises(prodform.InputError, match="only links and classes have neighbours"):
        prodform.run("queueing", rule=Loudest(), actors="none")
    with pytest.raises(prodform.InputError, match="message_delay = -1"):
        run(generated("line", n=3), Loudest(), 2, message_delay=-1)
