"""Real actors on one shared Ray."""

import runpy
from contextlib import suppress

import networkx as nx
import numpy as np
import psutil
import pytest
from support import ROOT, csma_occupancy, figures, generated

import prodform
from prodform import tasks
from prodform.api.keywords import scenario_from
from prodform.api.result import Result
from prodform.runtime import calls, loop
from prodform.runtime.placement import Placement
from prodform.runtime.ray_pool import RayPool

pytestmark = pytest.mark.usefixtures("shared_ray")


@pytest.mark.parametrize(
    ("name", "actors", "count"),
    [
        ("six-link", 3, 3),
        pytest.param("six-link", "per-agent", 6, marks=pytest.mark.long),
        pytest.param("sensing", 5, 5, marks=pytest.mark.long),
        pytest.param("utility", "auto", 4, marks=pytest.mark.long),
        ("admission", "auto", 3),
        ("erlang", "auto", 1),
        ("product-form", "auto", 2),
        ("tracking", 2, 2),
    ],
)
@pytest.mark.long
def test_placement_does_not_show_in_the_result(name, actors, count):
    alone, placed = (prodform.run(name, actors=where, tolerance=0.08) for where in ("none", actors))
    assert placed.to_dict()["execution"]["agent_actors"] == count
    assert figures(placed) == figures(alone)
    assert placed.history.equals(alone.history)


@pytest.mark.long
def test_shard_actors_give_the_one_process_path():
    torus, keywords = generated("grid", n=10_000, periodic=True), {"target": 0.25, "epochs": 12}
    sharded = prodform.run(torus, shards=3, **keywords)
    assert sharded.to_dict()["execution"]["ghosts"] > 0
    assert figures(sharded) == figures(prodform.run(torus, actors="none", **keywords))


@pytest.mark.parametrize(
    ("name", "placed"), [("geometric", {"shards": 3}), ("multirate", {"shards": 2, "actors": 2})]
)
@pytest.mark.long
def test_blocks_of_copies_give_the_same_bits_on_ray(name, placed):
    spread = prodform.run(name, engine="replicas", **placed)
    assert spread.to_dict()["execution"]["shards"] == placed["shards"]
    assert figures(spread) == figures(prodform.run(name, engine="replicas", actors="none"))


@pytest.mark.parametrize(
    ("victim", "engine"),
    [
        ("AgentActor", "events"),
        ("Shard", "events"),
        ("Blocks", "replicas"),
        ("AgentActor", "replicas"),
    ],
)
@pytest.mark.long
def test_a_killed_actor_changes_nothing(monkeypatch, victim, engine):
    import ray

    spawned, spawn = [], RayPool.spawn

    def noting(pool, shard, build, *args, **keywords):
        handle = spawn(pool, shard, build, *args, **keywords)
        spawned.extend([handle.target] * (build.__name__.startswith(victim)))
        return handle

    def kill(progress):
        if moments and progress.epoch.number == moments[0]:
            ray.kill(spawned[-1])
            moments.pop(0)

    monkeypatch.setattr(RayPool, "spawn", noting)
    monkeypatch.setattr(loop, "_SNAPSHOT_SECONDS", 0.05)
    moments = [1, 23]  # before any snapshot, and after some. The suite `soak` kills at random.
    source, keywords = generated("grid", n=1600), {"share": 0.8, "epochs": 40, "engine": engine}
    disturbed = Result(tasks.tune(scenario_from(source, keywords), Placement(shards=2), watch=kill))
    assert disturbed.to_dict()["execution"]["recoveries"] == 2
    assert figures(disturbed) == figures(prodform.run(source, actors="none", **keywords))
    if engine == "replicas":  # whose messages do not depend on the clock
        calm = prodform.run(source, shards=2, **keywords).to_dict()["execution"]
        sent = disturbed.to_dict()["execution"]["driver_bytes"]
        assert sent == pytest.approx(calm["driver_bytes"], rel=0.05)


@pytest.mark.long
def test_a_stalled_actor_is_reported_and_then_replaced(monkeypatch):
    def stall(progress):
        if progress.epoch.number == 5 and not told:
            for child in psutil.Process().children(recursive=True):
                with suppress(psutil.Error):  # the actors of earlier tests may be ending
                    if "AgentActor" in "".join(child.cmdline()[:1]):
                        child.suspend()

    monkeypatch.setattr(calls, "_SILENCE", 3.0)
    monkeypatch.setattr(calls, "CALL_DEADLINE", 6.0)
    told, scenario = [], scenario_from("fair-line", {"epochs": 10})
    result = Result(tasks.tune(scenario, Placement(1), watch=stall, tell=told.append))
    assert "has not answered for 3 s" in told[0] and "was lost" in told[1]
    assert figures(result) == figures(prodform.run("fair-line", epochs=10, actors="none"))


@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        ("queueing", {}),
        ("spins", {"shards": 2}),
        ("free-channels", {"shards": 2}),
        ("free-channels", {"shards": 2, "engine": "events"}),
        ("office", {"shards": 2}),
        ("routing", {"shards": 2}),
        ("routing", {"engine": "events"}),
    ],
)
@pytest.mark.long
def test_every_sort_of_agent_gives_the_same_bits_on_ray(name, keywords):
    on_ray = prodform.run(name, actors=3, tolerance=0.2, **keywords)
    assert (on_ray.status, on_ray.to_dict()["execution"]["agent_actors"]) == ("converged", 3)
    assert figures(on_ray) == figures(
        prodform.run(name, actors="none", tolerance=0.2, **keywords | {"shards": 1})
    )


@pytest.mark.long
def test_a_plan_is_checked_alike_on_ray():
    keywords = {
        "settings": {"network.topohub": "sndlib/polska", "network.demand": 3},
        "blocking": 0.05,
    }
    on_ray = prodform.run("capacity", actors=2, shards=2, **keywords)
    assert on_ray.to_dict()["execution"]["shards"] == 2
    assert figures(on_ray) == figures(prodform.solve("capacity", **keywords))


class Haggling(prodform.Objective):
    """Wants less airtime as its rate rises. No worker can import this module."""

    def __init__(self, wish):
        self.wish = np.asarray(wish)

    def target(self, r):
        return self.wish / (1 + np.exp(r) / 4)


def test_a_users_objective_and_schedule_run_on_ray():
    graph, wish = nx.path_graph(3), [0.3, 0.2, 0.4]
    keywords = {"objective": Haggling(wish), "period": lambda n: 40.0 * n, "tolerance": 0.05}
    result = prodform.run(prodform.csma(graph), **keywords)
    assert figures(result) == figures(prodform.run(prodform.csma(graph), actors="none", **keywords))
    assert csma_occupancy(graph, result.r) == pytest.approx(np.asarray(result.target), rel=0.05)


def test_an_error_in_a_users_code_comes_back_as_itself():
    with pytest.raises(ZeroDivisionError):
        prodform.run("product-form", objective=lambda pi, r: 1 / 0, actors=1)


@pytest.mark.long
def test_a_sweep_on_ray_equals_one_in_turn(cli):
    args = (
        "sweep",
        "multirate",
        "--vary",
        "agents.estimator=occupancy,sensing",
        "--seeds",
        2,
        "--json",
    )
    parallel, serial = (cli(*args, *more).json["cells"] for more in ([], ["--actors", "none"]))
    assert [figures(cell) for cell in parallel] == [figures(cell) for cell in serial]


@pytest.mark.long
def test_agents_tune_a_simpy_model_with_collisions():
    example = runpy.run_path(ROOT / "examples" / "simpy_collisions.py")
    result = example["tune"]()
    judge = example["CollidingNetwork"](nx.path_graph(4), seed=99)
    assert result.status == "converged"
    assert judge.advance(1e5, np.asarray(result.r)) == pytest.approx([0.25] * 4, rel=0.05)
    assert judge.collisions > 1000


@pytest.mark.long
def test_live_workers_reach_their_shares():
    example = runpy.run_path(ROOT / "examples" / "live_workers.py")
    shares = example["share_slots"]()
    assert shares == pytest.approx({name: example["TARGETS"][name] for name in shares}, rel=0.15)


def test_an_address_beside_a_running_ray_is_not_dropped_in_silence():
    with pytest.warns(UserWarning, match="not 127.0.0.1:1$"):
        prodform.simulate("fair-line", 100, actors=1, address="127.0.0.1:1")


def test_the_callers_ray_is_left_running():
    import ray

    prodform.simulate("fair-line", 100, actors=1)
    assert ray.is_initialized()
