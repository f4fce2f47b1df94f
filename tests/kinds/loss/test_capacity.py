"""How many circuits a goal for blocking takes."""

import itertools
import tomllib

import numpy as np
import pytest
from scipy.stats import poisson
from support import CASES, erlang_b, loss_blocking, loss_settings, random_loss

import prodform


def capacities(result, key="capacity"):
    return np.array([link[key] for link in result.to_dict()["links"]])


@pytest.mark.parametrize(("load", "goal"), [(30, 0.01), (0.001, 0.01), (5000, 1e-6), (100, 0.5)])
@pytest.mark.parametrize("given", [0, 1, 10_000])
def test_one_link_gets_the_fewest_circuits_by_erlangs_formula(load, goal, given):
    plan = prodform.solve(
        loss_settings([given], [([0], 1, load)]), objective="capacity", blocking=goal
    )
    (found,) = capacities(plan)
    assert erlang_b(found, load) <= goal and plan.to_dict()["exact"]
    assert found == given or erlang_b(found - 1, load) > goal
    assert capacities(plan, "added") == [found - given] and found >= given
    assert found == 42 or (load, given) != (30, 1)


@pytest.mark.parametrize("seed", range(12))
def test_no_added_circuit_of_a_multirate_network_can_be_spared(seed):
    given, classes = random_loss(rng := np.random.default_rng(seed))
    goals = 10 ** rng.uniform(-3, -0.5, len(classes))
    plan = prodform.solve(loss_settings(given, classes), objective="capacity", blocking=goals)
    found = capacities(plan)
    assert plan.to_dict()["exact"] and (found >= given).all()
    assert np.asarray(plan.blocking) == pytest.approx(loss_blocking(found, classes), abs=1e-12)
    assert (np.asarray(plan.blocking) <= goals).all()
    for link in np.flatnonzero(found > given):
        assert (loss_blocking(found - np.eye(len(found), dtype=int)[link], classes) > goals).any()


@pytest.mark.parametrize("engine", ["events", "replicas"])
def test_simulation_adds_what_the_formula_misses(engine):
    for seed in itertools.count():  # until a network on which the formula is too kind to a class
        given, classes = random_loss(np.random.default_rng(seed))
        source = loss_settings(given, classes)
        formula = np.asarray(prodform.solve(source, fixed=True, method="reduced-load").blocking)
        if (formula < 0.9 * loss_blocking(given, classes)).any():
            break
    goals, keywords = formula + 1e-6, {"method": "reduced-load", "engine": engine}
    plan = prodform.solve(source, objective="capacity", blocking=goals, **keywords)
    summary = plan.to_dict()
    assert (summary["exact"], summary["engine"], plan.status) == (False, engine, "finished")
    assert summary["added_after_simulation"] == capacities(plan, "added").sum() > 0
    assert (loss_blocking(capacities(plan), classes) <= goals).all()


def test_background_traffic_takes_room_but_has_no_goal():
    classes = [([0], 1, 10.0), ([0, 1], 1, 20.0)]
    plan = prodform.solve(loss_settings([1, 5], classes), objective="capacity", fixed=["c1"])
    assert capacities(plan)[1] == 5 and plan.blocking["c0"] <= 0.01 < plan.blocking["c1"]
    assert loss_blocking(capacities(plan) - [1, 0], classes)[0] > 0.01


@pytest.mark.long
def test_an_independent_simulation_finds_germany50_within_its_goal(cli):
    plan = cli("solve", "capacity", "--json", "--out", "out").json
    network = {"kind": "loss", "links": {link["name"]: link["capacity"] for link in plan["links"]}}
    network["classes"] = cli("check", "capacity", "--json").json["classes"]
    measured = prodform.simulate({"network": network}, 6000, seed=5).to_frame()
    assert (plan["method"], plan["exact"], plan["above_goal"]) == ("reduced-load", False, [])
    assert (
        (measured.blocking - 4.5 / 1.96 * measured.blocking_ci95).max()
        < 0.01
        < 1.3 * measured.blocking.max()
    )
    assert "checked by simulation" in repr(prodform.load("out"))


def test_a_second_opinion_on_a_plan_is_of_the_planned_capacities(cli):
    source = loss_settings([0], [([0], 1, 30), ([0], 1, 1e-3)]) | {
        "objective": {"kind": "capacity"}
    }
    plan = prodform.solve(source, blocking={"c1": 0.5}, out="plan")
    assert list(capacities(plan)) == [42]
    again = prodform.simulate(source, 3000, rates=plan)
    assert again.blocking["c0"] == pytest.approx(erlang_b(42, 30.001), rel=0.03)
    cli("simulate", "plan/scenario.toml", "--time", 30, "--rates", "plan", "--out", "out")
    assert cli("check", "out/scenario.toml", "--json").json["links"] == {"l0": 42}
    with pytest.raises(prodform.InputError, match="holds only 0"):
        prodform.simulate(source, 3000)


def test_a_goal_that_is_too_small_to_confirm_is_called_that(monkeypatch):
    monkeypatch.setattr("prodform.engines.replicas._MOST_UPDATES", 1e7)
    source = loss_settings([1] * 20, [([k], 1, 5) for k in range(20)])
    with pytest.warns(UserWarning, match="could not confirm"):
        plan = prodform.solve(source, objective="capacity", blocking=3e-5, method="reduced-load")
    assert plan.status == "finished" and "could not confirm the goal" in repr(plan)
    assert erlang_b(capacities(plan).min(), 5) <= 3e-5


def line_blocking(capacity, through_size, through_load, local):
    """Calls cross all links, which are independent given their number. Each has the same `local`.

    Returns the worst blocking of any class.
    """
    weights = np.zeros(max(capacity) + 1)  # of the circuits that a link's local calls hold
    weights[0] = 1
    for n in range(1, len(weights)):
        weights[n] = sum(size * load * weights[n - size] for size, load in local if size <= n) / n

    def total(room):
        calls = np.arange(min(room) // through_size + 1)
        fitting = weights.cumsum()[np.subtract.outer(room, through_size * calls)] / weights.sum()
        return poisson.pmf(calls, through_load) @ fitting.prod(axis=0)

    needs = [size * link for size, _ in local for link in np.eye(len(capacity), dtype=int)]
    return max(1 - total(capacity - need) / total(capacity) for need in [*needs, through_size])


def test_circuits_that_the_formula_counts_again_and_again_are_taken_away():
    plan = prodform.solve(CASES / "verdicts" / "capacity-spare.toml")
    assert line_blocking(np.full(10, 120), 1, 100, [(1, 1)]) == pytest.approx(0.00944, abs=1e-5)
    assert line_blocking(capacities(plan), 1, 100, [(1, 1)]) <= 0.01
    assert capacities(plan).sum() == 1200
    assert plan.to_dict()["removed_after_simulation"] == 80 and "to be spare" in repr(plan)


@pytest.mark.long
def test_a_plan_in_mbit_is_that_in_small_units_times_their_factor():
    source = tomllib.loads((CASES / "verdicts" / "capacity-mbit.toml").read_text())
    in_mbit = capacities(prodform.solve(source))
    source["network"]["links"] = dict.fromkeys(source["network"]["links"], 200)
    for calls in source["network"]["classes"].values():
        calls["size"] //= 100
    small = capacities(prodform.solve(source))
    assert in_mbit.tolist() == (100 * small).tolist()
    assert line_blocking(small, 100, 0.3, [(1, 30), (10, 4)]) <= 0.01
    assert small.sum() < 1.02 * 3 * 401


@pytest.mark.parametrize("seed", range(6))
def test_a_common_factor_changes_no_blocking_and_scales_a_plan(seed):
    given, classes = random_loss(np.random.default_rng(seed))
    factor = 1_000_000
    wide = loss_settings(factor * given + 7, [(r, factor * size, a) for r, size, a in classes])
    blocking = np.asarray(prodform.solve(wide, fixed=True).blocking)
    assert blocking == pytest.approx(loss_blocking(given, classes))
    small = capacities(prodform.solve(loss_settings(given, classes), objective="capacity"))
    planned = prodform.solve(wide, objective="capacity")
    assert planned.to_dict()["exact"]
    assert capacities(planned).tolist() == np.maximum(factor * small, factor * given + 7).tolist()
