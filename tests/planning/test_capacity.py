"""How many circuits a goal for blocking takes."""

import itertools

import numpy as np
import pytest
from support import erlang_b, loss_blocking, loss_settings, random_loss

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
