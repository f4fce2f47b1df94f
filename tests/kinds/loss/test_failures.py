"""Links that are out."""

from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from overflow_models import Overflow
from support import erlang_b, loss_settings

import prodform

pytestmark = pytest.mark.filterwarnings("ignore:these classes are cut off")
KITE = {  # a triangle, with a tail from c to d
    "network": {
        "kind": "loss",
        "edges": [["a", "b"], ["b", "c"], ["c", "a"], ["c", "d"]],
        "demand": 2,
        "capacity": 7,
    }
}


@pytest.mark.parametrize("seed", range(6))
def test_routes_are_those_of_the_graph_without_the_links(seed):
    rng = np.random.default_rng(seed)
    graph = nx.random_regular_graph(4, 10, seed=seed)
    nx.set_edge_attributes(graph, dict(zip(graph.edges, rng.random(20), strict=True)), "km")
    out = [list(graph.edges)[k] for k in rng.permutation(20)[:2]]
    keys = {"demand": 1, "capacity": 9, "routes": 1 + seed % 3, "duplex": seed > 3}
    keys |= {"length": "km"} if seed % 2 else {}
    failed = prodform.check(prodform.loss(graph, **keys), failed=[(b, a) for a, b in out])
    graph.remove_edges_from(out)
    without = prodform.check(prodform.loss(graph, **keys))
    assert failed["classes"] == without["classes"]
    assert {link: room for link, room in failed["links"].items() if room} == without["links"]


def test_headroom_is_that_of_the_intact_network():
    source = {"network": KITE["network"] | {"capacity": None, "headroom": 1.5}}
    before, after = (prodform.check(source, failed=out)["links"] for out in ([], ["a-b"]))
    assert after == before | {"a-b": 0}


@pytest.mark.parametrize(
    "task",
    [
        lambda **keys: prodform.simulate(KITE, 200, **keys),
        lambda **keys: prodform.simulate(KITE, 60, engine="replicas", **keys),
        lambda **keys: prodform.simulate(KITE, 200, routes=2, overflow=True, **keys),
        lambda **keys: prodform.solve(KITE, fixed=True, **keys),
        lambda **keys: prodform.solve(KITE, fixed=True, method="reduced-load", **keys),
        lambda **keys: prodform.solve(KITE, fixed=True, routes=2, overflow=True, **keys),
        lambda **keys: prodform.solve(KITE, share=0.5, admission=True, **keys),
        lambda **keys: prodform.solve(KITE, objective="capacity", **keys),
        lambda **keys: prodform.run(KITE, share=0.5, admission=True, actors="none", **keys),
        lambda **keys: prodform.run(KITE, objective="routing", routes=2, actors="none", **keys),
    ],
)
@pytest.mark.long
def test_in_every_task_a_class_that_is_cut_off_has_blocking_one(task):
    with pytest.warns(UserWarning, match="cut off, and lose every call: a-d, b-d, c-d"):
        result = task(failed=["c-d"], out="out")
    summary, frame = prodform.load("out").to_dict(), result.to_frame()
    assert (summary["failed"], summary["cut_off"]) == (["c-d"], ["a-d", "b-d", "c-d"])
    assert frame.blocking[summary["cut_off"]].to_numpy() == pytest.approx(1)
    assert (frame.blocking.drop(summary["cut_off"]) < 0.01).all()
    assert result.status in ("converged", "finished")


def test_listed_routes_that_cross_a_failed_link_drop_out():
    triangle = Overflow.triangle([4, 5, 3], [3, 2.5, 2], reserve=1)
    found = prodform.check(triangle.settings, failed="l0")["classes"]
    assert [own["route"] for own in found.values()] == [["l1", "l2"], ["l1"], ["l2"]]


def test_a_network_whose_only_link_is_out_can_be_measured_but_not_tuned():
    source = loss_settings([5], [([0], 1, 2.0)]) | {"objective": {"share": 0.5}}
    assert prodform.simulate(source, 100, failed="l0").blocking["c0"] == 1
    with pytest.raises(prodform.InputError, match="every class is cut off"):
        prodform.run(source, failed="l0", actors="none")


@pytest.mark.parametrize(
    ("failed", "message"), [(["a-x"], "no link has this name"), ("each", "that is for `sweep")]
)
def test_bad_names_are_refused(failed, message):
    with pytest.raises(prodform.InputError, match=message):
        prodform.check(KITE, failed=failed)


@pytest.mark.draws
@pytest.mark.long
def test_a_sweep_of_failures_can_show_the_loss_with_none():
    grid = {"failed": [[], "each"]}
    prodform.sweep(KITE, grid, task="solve", fixed=True, out="out")
    last = pd.read_csv("out/sweep.csv").iloc[-1]
    assert last["network.failed"] == "[]"
    assert last.blocking == pytest.approx(np.mean(prodform.solve(KITE, fixed=True).blocking))
    assert "with no failure" in Path("out/failures.svg").read_text()


@pytest.mark.draws
def test_a_sweep_ranks_each_failure_by_the_calls_that_it_loses(cli, write):
    write(
        "kite.toml",
        f'[network]\nkind = "loss"\ndemand = 2\ncapacity = 7\nedges = {KITE["network"]["edges"]}',
    )
    options = "--task", "solve", "--fixed", "--vary", "network.failed=each", "--out", "out"
    ran = cli("sweep", "kite.toml", *options)
    table = pd.read_csv("out/sweep.csv", keep_default_na=False)
    assert sorted(table["network.failed"]) == sorted(prodform.check(KITE)["links"])
    assert table.blocking.is_monotonic_decreasing
    assert list(table.cut_off) == ["a-d; b-d; c-d", "", "", ""]
    assert table.blocking[0] == pytest.approx((1 + erlang_b(7, 2)) / 2)
    assert ran.out.splitlines()[1].endswith("a-d, b-d, c-d")
    assert "cuts off a-d" in Path("out/failures.svg").read_text()

    agents = prodform.sweep(KITE, {"failed": "each"}, task="solve", fixed=True)
    by_failure = agents.groupby("failed", sort=False).blocking.mean()
    assert by_failure.to_numpy() == pytest.approx(table.blocking.to_numpy())
