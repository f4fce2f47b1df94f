"""Goals for delay that are far too loose to measure, or that only a full buffer can meet."""

import networkx as nx
import numpy as np
import pytest
from packet_models import packet_chain
from support import CASES

import prodform

ANSWERS = CASES / "answers"


@pytest.mark.parametrize(
    ("graph", "goals"),
    [
        (nx.path_graph(3), [10, 1e6, 10]),
        (nx.cycle_graph(4), [1e9, 8, 1e4, 12]),
        (nx.complete_graph(2), [1e6, 1e6]),
    ],
)
@pytest.mark.parametrize("unit", [1, 1e-3])
def test_a_loose_goal_is_a_limit_and_holds_up_nobody(graph, goals, unit):
    goals = np.array(goals) * unit
    links = prodform.csma(graph, arrivals=0.2 / unit)
    result = prodform.run(links, objective="delay", delay=goals, mean_holding=unit, actors="none")
    found, delay, loose = result.to_dict(), result.to_frame().delay.to_numpy(), goals > 100 * unit
    assert result.status == "converged" and "a limit" in repr(result)
    assert found["time"] < 3e6 * unit and found["unstable"] == []
    assert delay[~loose] == pytest.approx(goals[~loose], rel=0.1)
    assert (delay[loose] < 100 * unit).all()
    assert result.to_frame().delay_goal.tolist() == goals.tolist()


def test_a_limit_is_not_met_by_a_queue_that_grows():
    links = prodform.csma(nx.path_graph(2), arrivals=0.4)
    keywords = {"objective": "delay", "delay": 1e9, "bounds": [-5, -1], "time": 1e6}
    assert prodform.run(links, actors="none", **keywords).status == "not-converged"


def test_the_case_of_the_full_buffer():
    result = prodform.run(ANSWERS / "full-buffer.toml", actors="none")
    exact = packet_chain(nx.empty_graph(1), np.asarray(result.r), np.array([0.3]), 10, False)
    assert result.status == "converged"
    assert exact.delay == pytest.approx(300, rel=0.1)
    assert result.to_frame().dropped["a"] > 0.85


@pytest.mark.parametrize(
    ("links", "buffer", "arrivals", "goal"),
    [(1, 3, 0.5, 2000), (2, 5, 0.3, 100), (3, 4, 2.0, 60), (2, 20, 0.1, 400), (2, 8, 0.2, 25)],
)
def test_other_goals_that_fill_a_buffer(links, buffer, arrivals, goal):
    graph = nx.path_graph(links)
    network = prodform.csma(graph, arrivals=arrivals, buffer=buffer)
    result = prodform.run(network, objective="delay", delay=goal, actors="none")
    exact = packet_chain(graph, np.asarray(result.r), np.full(links, arrivals), buffer, False)
    assert result.status == "converged"
    assert exact.delay == pytest.approx(goal, rel=0.1)
