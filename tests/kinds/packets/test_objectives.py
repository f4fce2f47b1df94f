"""The objectives `delay` and `backlog`, and what is said of overload."""

import csv
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from packet_models import independent_delays, packet_chain
from support import SIX_LINKS, SIX_SHARES, csma_occupancy

import prodform
from prodform.agents.agent import Agents
from prodform.api.keywords import scenario_from
from prodform.messages.epoch import Epoch, Question
from prodform.messages.reading import Reading

LINE = prodform.csma(nx.path_graph(5))
BOTH_KINDS = pytest.mark.parametrize("when_empty", ["silent", "dummy"])


def assert_goal_is_met_elsewhere(graph, result, arrivals, goal, duration):
    delay, error = independent_delays(graph, result.r, arrivals, duration)
    frame = result.to_frame()
    assert (result.status, result.to_dict()["unstable"]) == ("converged", [])
    assert (np.abs(delay - goal) < 0.1 * goal + 3 * error).all() and (error < 0.05 * goal).all()
    assert (np.abs(delay - frame.delay) < 4.5 * np.hypot(error, frame.delay_ci95 / 1.96)).all()


@pytest.mark.long
def test_a_line_of_five_reaches_a_goal_that_no_common_rate_does():
    result = prodform.run(LINE, objective="delay", arrivals=0.42, delay=30, actors="none")
    assert_goal_is_met_elsewhere(nx.path_graph(5), result, 0.42, 30, 4e6)
    assert result.to_dict()["unstable_before"] == ["0", "1", "2", "3", "4"]


@pytest.mark.long
def test_the_motes_reach_their_goal(data):
    network = {"kind": "csma", "positions": str(data / "positions/mote_locs.txt"), "radius": 8}
    source = {"network": network | {"arrivals": 0.15}}
    found, graph = prodform.check(source), nx.Graph()
    graph.update(found["edges"], found["agents"])
    result = prodform.run(source, objective="delay", delay=40, actors="none")
    assert_goal_is_met_elsewhere(graph, result, 0.15, 40, 4e6)


@BOTH_KINDS
def test_goals_with_buffers_are_met_by_the_exact_chain(when_empty):
    graph, dummy = nx.path_graph(3), when_empty == "dummy"
    goals = packet_chain(graph, [0.2, 1.5, -0.3], 0.25, 6, dummy).delay
    result = prodform.run(
        prodform.csma(graph), objective="delay", delay=goals, arrivals=0.25, buffer=6,
        when_empty=when_empty, tolerance=0.05, actors="none",
    )  # fmt: skip
    assert result.status == "converged"
    assert packet_chain(graph, result.r, 0.25, 6, dummy).delay == pytest.approx(goals, rel=0.05)


@BOTH_KINDS
@pytest.mark.long
def test_backlog_keeps_six_links_stable_at_nine_tenths_of_their_capacity(when_empty):
    links, arrivals = prodform.csma(SIX_LINKS), 0.9 * SIX_SHARES
    keywords = {"arrivals": arrivals, "when_empty": when_empty}
    assert prodform.check(links, **keywords)["headroom"] == pytest.approx(1 / 0.9, rel=1e-3)
    result = prodform.run(links, objective="backlog", actors="none", **keywords)
    assert (result.status, result.to_dict()["unstable"]) == ("converged", [])
    dummy = when_empty == "dummy"
    if dummy:
        assert csma_occupancy(SIX_LINKS, result.r) == pytest.approx(1.1 * arrivals, rel=0.02)
    short, _ = independent_delays(SIX_LINKS, result.r, arrivals, 1e6, dummy)
    long, _ = independent_delays(SIX_LINKS, result.r, arrivals, 8e6, dummy)
    assert (long < 2 * short).all()  # an unstable queue would wait eight times as long


def test_backlog_follows_a_load_that_changes():
    result = prodform.run(
        prodform.csma(nx.path_graph(2)), objective="backlog", margin=0.25, when_empty="dummy",
        arrivals=[0.1, 0.4], changes=[{"at": 5e4, "arrivals": [0.4, 0.1]}], preset="tracking",
        time=1e5, actors="none",
    )  # fmt: skip
    history = result.history
    for since, expected in ((1e4, [0.125, 0.5]), (6e4, [0.5, 0.125])):
        part = history[history.time.between(since, since + 4e4)][["occupancy:0", "occupancy:1"]]
        assert (np.abs(part.mean() - expected) < 4 * part.sem()).all()
    assert result.to_dict()["unstable"] == []


def test_backlog_with_dummies_is_solved_exactly():
    keywords = {"objective": "backlog", "arrivals": [0.1, 0.3, 0.2, 0.3, 0.1]}
    result = prodform.solve(LINE, when_empty="dummy", **keywords)
    exact = csma_occupancy(nx.path_graph(5), result.r)
    assert exact == pytest.approx(1.1 * np.array(keywords["arrivals"]))
    with pytest.raises(prodform.InputError, match="no product form to calculate"):
        prodform.solve(LINE, **keywords)
    with pytest.raises(prodform.InputError, match="no formula gives"):
        prodform.solve("packets", when_empty="dummy")


def test_backlog_is_not_told_the_arrivals():
    low, high = (
        scenario_from(LINE, {"objective": "backlog", "arrivals": load}) for load in (0.1, 0.4)
    )
    assert repr(low.brief.goals) == repr(high.brief.goals)
    assert (list(low.brief.start), low.schedule) == (list(high.brief.start), high.schedule)


@pytest.mark.parametrize("aim", [{"objective": "backlog"}, {"objective": "delay", "delay": 9}])
def test_a_link_is_deaf_to_the_queues_of_others(aim):
    names = "queue", "throughput", "empty", "arrived", "drops", "offered", "served"
    brief, rng = scenario_from(LINE, aim | {"arrivals": 0.2}).brief, np.random.default_rng(1)
    packs = Agents(brief, {}), Agents(brief, {}), Agents(brief.of(np.array([1])), {})
    for n in range(1, 40):
        epoch = Epoch(n, n - 1, n, Question(0.5, z=2), step=0.3, weight=1 / n)
        ours, others = rng.random((2, 1 + len(names), 5)) / 2
        others[:, 1] = ours[:, 1]
        replies = []
        for pack, (occupancy, *own) in zip(packs, (ours, others, ours[:, 1:2]), strict=True):
            seen = Reading(occupancy, measurements=dict(zip(names, own, strict=True)))
            replies.append(np.vstack([*pack.respond(epoch, seen), pack.r, pack.averaged_r]))
        a, b, alone = replies
        assert list(a[:, 1]) == list(b[:, 1]) == list(alone[:, 0])
    assert list(a[:, 0]) != list(b[:, 0])


@pytest.mark.parametrize(
    ("keywords", "least"),
    [
        ({}, "2"),  # M/M/1 at a load of 0.5
        ({"holding": "deterministic"}, "1.5"),
        ({"when_empty": "dummy"}, "3"),
        ({"buffer": 2}, "1.333"),
    ],
)
def test_a_goal_that_a_link_could_not_reach_alone_is_refused(keywords, least):
    alone = prodform.csma(nx.empty_graph(1), arrivals=0.5)
    with pytest.raises(prodform.InputError, match=f"that least delay is {least},"):
        prodform.run(alone, objective="delay", delay=1.2, actors="none", **keywords)
    link = prodform.simulate(alone, 1e6, r=12, **keywords).to_frame().iloc[0]
    assert abs(link.delay - float(least)) < 2 * link.delay_ci95


def test_check_names_the_bottleneck_of_an_overload(cli):
    arrivals = "network.arrivals=[0.1, 0.1, 0.7, 0.55, 0.1]"
    ran = cli("check", "packets", "--set", arrivals, "--json")
    assert (ran.json["feasible"], ran.json["at_fault"]) == (False, ["2", "3"])
    assert ran.json["factor"] == pytest.approx(0.8)
    assert "overloaded" in cli("run", "packets", "--set", arrivals).err
    assert "the arrivals could grow by a factor of 1.43" in cli("check", "packets").out


@pytest.mark.long
@pytest.mark.draws
def test_the_report_shows_queues_and_delay_before_and_after(cli):
    ran = cli("run", "packets", "--set", "agents.start=2", "--actors", "none", "--out", "out")
    page = Path("out/report.html").read_text()
    assert "Queues over time" in page and "Longest delays before" in ran.out
    frame = prodform.load("out").to_frame()
    untuned, error = independent_delays(nx.path_graph(5), [2] * 5, 0.35, 3e6)
    both = error * np.sqrt(1 + 3e6 / prodform.load("out").to_dict()["time"])
    assert (np.abs(frame.delay_before - untuned) < 4.5 * both).all()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.long
@pytest.mark.draws
def test_a_sweep_draws_delay_against_load():
    prodform.sweep("packets", {"arrivals": [0.15, 0.35]}, seeds=1, actors="none", out="out")
    light, heavy = csv.DictReader(Path("out/sweep.csv").read_text("utf-8-sig").splitlines())
    assert float(heavy["worst_delay"]) == pytest.approx(15, rel=0.1)
    assert float(light["worst_delay_before"]) < 15 and heavy["worst_delay_before"] == ""
    assert Path("out/delay.png").exists()
