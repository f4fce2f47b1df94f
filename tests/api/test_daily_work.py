"""Small things that a researcher meets every day."""

import warnings

import networkx as nx
import numpy as np
import pytest
from support import figures, generated, loss_settings

import prodform
from prodform.results import folder

LINE = generated("line", n=3)
QUICK = {"target": 0.2, "epochs": 12, "actors": "none"}


@pytest.mark.parametrize(("key", "value"), [("period", 10), ("step", 0.1)])
def test_a_plain_number_is_a_constant_schedule(key, value):
    plain = prodform.run(LINE, **QUICK, **{key: value})
    assert (plain.history[key] == value).all()
    assert figures(plain) == figures(prodform.run(LINE | {"schedule": {key: value}}, **QUICK))
    with pytest.raises(prodform.InputError, match=f"schedule.{key} = -1: give a positive number"):
        prodform.run(LINE, **QUICK, **{key: -1})


def test_a_change_at_0_holds_from_the_start():
    changed = prodform.simulate(LINE, 1000, changes=[{"at": 0, "mean_holding": 2, "off": [0]}])
    assert changed.occupancy[0] == 0 < changed.occupancy[1]
    tuned = prodform.run(LINE, target=0.1, changes=[{"at": 0, "target": 0.3}], actors="none")
    assert tuned.status == "converged"
    assert np.asarray(tuned.occupancy) == pytest.approx(0.3, rel=0.02)


def test_no_plan_takes_a_change_at_0():
    trunk = loss_settings([5], [([0], 1, 3)])
    with pytest.raises(prodform.InputError, match="no change at 0"):
        prodform.solve(trunk, objective="capacity", changes=[{"at": 0, "offered": 9}])
    with pytest.raises(prodform.InputError, match="a plan is made once"):
        prodform.run("office", changes=[{"at": 0, "on": []}], actors="none")


@pytest.mark.parametrize(
    ("goal", "cause"), [(1e-18, "too small"), (0, "too small"), (1, "below 1"), (-1, "a share")]
)
def test_a_goal_for_blocking_is_refused_for_its_own_fault(goal, cause):
    with pytest.raises(prodform.InputError, match=cause):
        prodform.solve(loss_settings([5], [([0], 1, 3)]), objective="capacity", blocking=goal)


def test_replicas_are_advised_only_where_they_would_serve():
    def refusal(**keywords):
        links = dict.fromkeys(map(str, range(100)), 10**6)
        classes = {link: {"routes": [[link]], "offered": 9e5} for link in links}
        if "overflow" in keywords:
            classes["0"]["routes"].append(["1"])
        settings = {"network": {"kind": "loss", "links": links, "classes": classes}}
        with pytest.raises(prodform.InputError, match="calls in progress") as refused:
            prodform.simulate(settings, 100, **keywords)
        return str(refused.value)

    assert "replicas" in refusal()
    assert "replicas" not in refusal(overflow=True)
    assert "replicas" not in refusal(changes=[{"at": 5, "off": ["0"]}])


def test_a_folder_that_is_being_written_is_not_called_cut_off(tmp_path):
    out = tmp_path / "out"
    with folder.claimed(out, may_hold_files=False):
        (out / "scenario.toml").touch()
        with pytest.raises(prodform.InputError, match="still writing"):
            prodform.load(out)
    with pytest.raises(prodform.InputError, match="was cut off"):
        prodform.load(out)


def test_a_link_that_is_off_has_no_error():
    result = prodform.run(LINE, target=0.2, changes=[{"at": 50, "off": [1]}], actors="none")
    assert result.to_frame().error.isna().tolist() == [False, True, False]
    assert "each of the 2 agents that tune" in repr(result)


def test_a_graph_with_edges_that_go_one_way_gets_a_warning():
    with pytest.warns(UserWarning, match="both ways"):
        prodform.solve(prodform.csma(nx.DiGraph([(0, 1), (1, 2)])), target=0.2)
    network = prodform.loss(nx.DiGraph([(0, 1), (1, 2)]), demand=1, capacity=3)
    with pytest.warns(UserWarning, match="both ways"):
        prodform.solve(network, fixed=True)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        prodform.solve(prodform.csma(nx.path_graph(3).to_directed()), target=0.2)


def test_a_sweeps_frame_has_the_time_and_status_of_each_cell():
    frame = prodform.sweep(LINE, {"epochs": [3, 1000]}, target=0.2, seeds=1, actors="none")
    assert frame.status.tolist() == 3 * ["not-converged"] + 3 * ["converged"]
    assert frame.time[3] == prodform.run(LINE, target=0.2, actors="none").to_dict()["time"]
    varied = prodform.sweep(LINE, {"time": [1e9]}, target=0.2, seeds=1, actors="none")
    assert (varied.time == 1e9).all()


def test_an_environment_can_show_the_target_and_r():
    changes = [{"at": 10, "target": 0.3}]
    keywords = {"target": 0.2, "period": 10, "changes": changes}
    plain, env = (prodform.parallel_env(LINE, **keywords, observe=o) for o in ([], ["target", "r"]))
    assert env.observed == [*plain.observed, "target", "r"]
    assert env.reset()[0]["0"][:-1] == pytest.approx([*plain.reset()[0]["0"], 0.2])
    seen = env.step({"0": 1.5})[0]["0"]
    assert seen[-2:] == pytest.approx([0.3, 1.5])
    assert env.observation_space("0").contains(seen)
    with pytest.raises(prodform.InputError, match="has no targets"):
        prodform.parallel_env(LINE, arrivals=0.1, objective="backlog", observe=["target"])
