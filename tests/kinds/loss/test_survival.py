"""Plans with modules and costs, that survive a failure."""

import itertools
from functools import cache
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from overflow_models import Overflow
from support import erlang_b, figures, loss_blocking, loss_settings, random_loss, wait_for

import prodform
from prodform.base import machine
from prodform.kinds.loss.plans import checks, exhaustive


def added(plan):
    return np.array([link["added"] for link in plan.to_dict()["links"]])


def brute_force(meets_goals, given, module, costs, at_most):
    """The least cost of all plans up to this cost, tried from the cheapest on."""
    counts = (range(int(at_most / cost / module + 1e-9) + 1) for cost in costs)
    plans = module * np.array(list(itertools.product(*counts)))
    plans = plans[np.argsort(plans @ costs, kind="stable")]
    return next(float(plan @ costs) for plan in plans if meets_goals(given + plan))


def assert_cheapest(plan, meets_goals, given, module, costs, within):
    summary = plan.to_dict()
    cheapest = brute_force(meets_goals, given, module, costs, summary["cost"])
    assert meets_goals(given + added(plan)) and not (added(plan) % module).any()
    assert summary["cost"] == pytest.approx(added(plan) @ costs)
    assert summary["cost_at_least"] - 1e-9 <= cheapest <= summary["cost"] + 1e-9
    assert summary["cost"] <= (1 + within) * cheapest + 1e-9


@pytest.fixture(params=[0.0, 0.02], ids=["with every plan tried", "by search alone"])
def within(request, monkeypatch):
    if request.param:
        monkeypatch.setattr(exhaustive, "_MOST_WORK", 0)
    return request.param


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.long
def test_a_multirate_plan_is_the_cheapest(seed, within):
    given, classes = random_loss(rng := np.random.default_rng(seed))
    goals, costs = 10 ** rng.uniform(-2, -0.7, len(classes)), rng.uniform(1, 4, len(given))
    module = int(rng.choice([1, 2, 3]))
    keywords = {"blocking": goals, "module": module, "link_cost": costs}
    plan = prodform.solve(loss_settings(given, classes), objective="capacity", **keywords)

    def meets_goals(capacity):
        return (loss_blocking(capacity, classes) <= goals).all()

    assert_cheapest(plan, meets_goals, given, module, costs, within)
    assert within or plan.to_dict()["cost_at_least"] == pytest.approx(plan.to_dict()["cost"])


@pytest.mark.parametrize("seed", range(5))
def test_a_plan_that_survives_is_the_cheapest(seed, within):
    rng = np.random.default_rng(seed)
    loads, costs, module = rng.uniform(1, 4, 3), rng.uniform(1, 3, 3), 1 + seed % 3
    source = Overflow.triangle([2, 2, 2], loads).settings
    del source["network"]["overflow"], source["network"]["reserve"]
    keywords = {"blocking": 0.03, "module": module, "link_cost": costs, "survive": True}
    plan = prodform.solve(source, objective="capacity", **keywords)

    @cache
    def worst_without(out, first, second):
        detour = [([0, 1], 1, loads[out]), ([0], 1, loads[out - 2]), ([1], 1, loads[out - 1])]
        return loss_blocking([first, second], detour).max()

    def meets_goals(room):
        cases = (worst_without(out, room[out - 2], room[out - 1]) for out in range(3))
        return all(worst <= 0.03 for worst in cases) and max(map(erlang_b, room, loads)) <= 0.03

    assert_cheapest(plan, meets_goals, np.full(3, 2), module, costs, within)
    room = 2 + added(plan)
    reported = {own["link"]: own["blocking"] for own in plan.to_dict()["failures"]}
    exact = {f"l{out}": worst_without(out, room[out - 2], room[out - 1]) for out in range(3)}
    assert reported == pytest.approx(exact) and plan.to_dict()["exact"]


def test_costs_come_from_an_edge_attribute_and_steer_the_plan():
    line = nx.Graph([("a", "b", {"km": 1}), ("b", "c", {"km": 40})])
    demand = {("a", "c"): 5, ("a", "b"): 20, ("b", "c"): 20}
    even, uneven = (
        prodform.solve(prodform.loss(line, demand=demand, capacity=1, **keys), objective="capacity")
        for keys in ({}, {"link_cost": "km"})
    )
    assert added(uneven)[0] > added(even)[0] and added(uneven)[1] < added(even)[1]
    assert uneven.to_dict()["cost"] == added(uneven) @ [1, 40] < added(even) @ [1, 40]


def test_a_file_of_costs_may_name_a_link_from_either_end_but_only_once(write):
    line = prodform.loss(nx.Graph(["ab", "bc"]), demand=3, capacity=1)
    plan = prodform.solve(
        line, objective="capacity", link_cost=write("c.csv", "link,cost\nc-b,3\n")
    )
    assert plan.to_dict()["cost"] == added(plan) @ [1, 3]
    with pytest.raises(prodform.InputError, match="two values for b-c"):
        prodform.check(line, link_cost={"c-b": 3, "b-c": 2})


def test_a_free_link_gets_no_more_than_helps():
    source = loss_settings([0, 0], [([0, 1], 1, 10.0)])
    plan = prodform.solve(source, objective="capacity", link_cost={"l0": 0, "l1": 2})
    assert list(added(plan)) == [18, 18] and plan.to_dict()["cost"] == 36


def test_a_bridge_is_named_and_the_rest_survives():
    kite = prodform.loss(nx.Graph(["ab", "bc", "ca", "cd"]), demand=1, capacity=1, module=2)
    with pytest.warns(UserWarning, match="if one of these fails: c-d"):
        plan = prodform.solve(kite, objective="capacity", survive=True, out="plan")
    cut_off = {own["link"]: own["cut_off"] for own in prodform.load("plan").to_dict()["failures"]}
    assert cut_off == {"a-b": [], "a-c": [], "b-c": [], "c-d": ["a-d", "b-d", "c-d"]}
    after = prodform.simulate(kite, 2e4, rates=plan, failed="a-b").to_frame()
    assert after.blocking.max() > 0.001 and (after.blocking - 2 * after.blocking_ci95 < 0.01).all()
    assert plan.status == "finished"


def test_a_sweep_tells_apart_networks_that_differ_only_after_a_failure():
    keywords = {"task": "solve", "objective": "capacity", "survive": True, "out": "out"}
    for detour in ("acb", "adb"):
        graph = nx.Graph()
        graph.add_edges_from(["ab", "ac", "cb", "ad", "db"], km=2)
        nx.add_path(graph, detour, km=1.5)
        prodform.sweep(
            prodform.loss(graph, demand={("a", "b"): 3}, capacity=1, length="km"), **keywords
        )
    assert len(list(Path("out/cells").iterdir())) == 2


POLSKA = {
    "network": {"kind": "loss", "topohub": "sndlib/polska", "demand": 3, "module": 4},
    "objective": {"kind": "capacity", "survive": True, "blocking": 0.03},
}


@pytest.mark.long
def test_a_search_shows_its_progress_and_is_resumed_to_the_same_plan(monkeypatch, caplog):
    whole = prodform.solve(POLSKA)
    assert "of 18 failures" in caplog.text and not whole.to_dict()["exact"]

    check, checked = checks._failure_checked, []

    def interrupted(held, goals, length, trial, case):
        checked.append((trial, case))
        if len(checked) == 12:
            raise KeyboardInterrupt
        return check(held, goals, length, trial, case)

    monkeypatch.setattr(checks, "_failure_checked", interrupted)
    monkeypatch.setattr(machine, "cores", lambda: 1)
    with pytest.raises(KeyboardInterrupt):
        prodform.solve(POLSKA, out="out")
    with pytest.raises(prodform.InputError, match="different objective"):
        prodform.solve(POLSKA, out="out", resume=True, blocking=0.01)
    assert figures(prodform.solve(POLSKA, out="out", resume=True)) == figures(whole)
    assert checked.count((1, 3)) == 1


@pytest.mark.long
@pytest.mark.usefixtures("shared_ray")
def test_failures_are_checked_alike_on_ray():
    on_ray, here = prodform.run(POLSKA, actors=2).to_dict(), prodform.solve(POLSKA).to_dict()
    assert (on_ray["links"], on_ray["failures"]) == (here["links"], here["failures"])


@pytest.mark.long
def test_an_independent_simulation_finds_germany50_within_its_goal_under_the_worst_failures():
    plan = prodform.solve("capacity", module=30, survive=True).to_dict()
    assert (plan["status"], plan["unconfirmed"], len(plan["failures"])) == ("finished", [], 88)
    assert plan["cost_at_least"] <= plan["cost"] < 1.02 * plan["cost_at_least"]
    links = {link["name"]: link["capacity"] for link in plan["links"]}
    for failure in plan["failures"][:5]:
        classes = prodform.check("capacity", failed=failure["link"])["classes"]
        source = {"network": {"kind": "loss", "links": links, "classes": classes}}
        found = prodform.simulate(source, 1e4, engine="events", seed=5).to_frame()
        assert (found.blocking - 4 / 1.96 * found.blocking_ci95 < 0.01).all()
        worst = found.loc[failure["worst_class"]]
        assert abs(worst.blocking - failure["blocking"]) < 2.5 * worst.blocking_ci95


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"module": 0}, "network.module"),
        ({"link_cost": -1}, "network.link_cost"),
        ({"link_cost": "km"}, "no such file"),
        ({"resume": True}, "give the folder"),
    ],
)
def test_bad_keys_are_refused(keywords, message):
    with pytest.raises(prodform.InputError, match=message):
        prodform.solve(loss_settings([1], [([0], 1, 3.0)]), objective="capacity", **keywords)


def test_a_search_that_is_silent_for_long_gives_a_sign_of_life(monkeypatch, caplog):
    from prodform.kinds.loss.plans import calculated

    real = calculated.calculated_plan

    def slow(*args):
        wait_for(lambda: "still searching for a plan" in caplog.text, seconds=60)
        return real(*args)

    monkeypatch.setattr(calculated, "calculated_plan", slow)
    monkeypatch.setattr("prodform.base.background._LONGEST_SILENCE", 0.01)
    result = prodform.solve(loss_settings([1], [([0], 1, 3)]), objective="capacity")
    assert not any("still" in note for note in result.to_dict()["notes"])
