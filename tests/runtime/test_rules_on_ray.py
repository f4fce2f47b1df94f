"""A user's rule in real actors."""

import numpy as np
import pytest
from rules import Loudest, Smooth, SmoothGossip
from support import figures, generated

import prodform
from prodform import tasks
from prodform.api.keywords import scenario_from
from prodform.runtime import loop
from prodform.runtime.placement import Placement
from prodform.runtime.ray_pool import RayPool

pytestmark = pytest.mark.usefixtures("shared_ray")
LOSSY = {"message_loss": 0.2, "message_delay": 2, "message_life": 4}


@pytest.mark.long
@pytest.mark.parametrize("engine", ["events", "replicas"])
def test_a_rule_with_messages_outlives_a_killed_actor_on_ten_thousand_links(monkeypatch, engine):
    import ray

    agents, spawn = [], RayPool.spawn

    def noting(pool, shard, build, *args, **keywords):
        handle = spawn(pool, shard, build, *args, **keywords)
        if build.__name__.startswith("AgentActor"):
            agents.append(handle.target)
        return handle

    def kill(progress):
        if progress.epoch.number == 9 and not killed:
            killed.append(ray.kill(agents[-1]))

    monkeypatch.setattr(RayPool, "spawn", noting)
    monkeypatch.setattr(loop, "_SNAPSHOT_SECONDS", 0.05)
    source, killed = generated("geometric", n=10_000), []
    keywords = {"share": 0.8, "epochs": 16, "engine": engine, "noise": 0.1, "awake": 0.5}
    keywords |= {"rule": SmoothGossip(np.linspace(1, 5, 10_000)), **LOSSY}
    record = tasks.tune(scenario_from(source, keywords), Placement(3, shards=2), watch=kill)
    assert record.summary["execution"]["recoveries"] == 1
    assert figures(prodform.Result(record)) == figures(
        prodform.run(source, actors="none", **keywords)
    )


@pytest.mark.long
@pytest.mark.parametrize("engine", ["events", "replicas"])
def test_a_rule_gives_the_same_bits_with_an_actor_for_each_agent(engine):
    keywords = {"rule": SmoothGossip(range(1, 6)), "epochs": 20, "noise": 0.1, "awake": 0.5}
    keywords |= {"engine": engine, **LOSSY}
    alone, placed = (prodform.run("fair-line", actors=a, **keywords) for a in ("none", "per-agent"))
    assert figures(placed) == figures(alone)


def test_a_fault_in_an_actor_names_the_rule_and_the_epoch():
    with pytest.raises(
        prodform.InputError, match="the rule Smooth failed in epoch 1: update raised"
    ):
        prodform.run("fair-line", rule=Smooth([1, 2]), actors=1)


@pytest.mark.long
def test_so_does_a_bad_message_from_one_pack_of_several():
    class Faulty(Loudest):
        def message(self, r, state):
            return np.where((np.arange(5) == 4) & (r != state["best"]), np.nan, r)

    with pytest.raises(prodform.InputError, match="Faulty failed in epoch 2: message is NaN"):
        prodform.run("fair-line", rule=Faulty(), actors=2, start=3)


@pytest.mark.long
def test_a_sweep_takes_rules_and_objectives_that_no_worker_could_import():
    class Local(prodform.Rule):
        def update(self, r, gradient, step, seen, state):
            return r - 3 * step * gradient, state

    class Modest(prodform.Objective):
        def target(self, r):
            return np.full(len(r), 0.2)

    vary = {"rule": {"auto": None, "local": Local(), "smooth": Smooth([4] * 5)}}
    alone, placed = (
        prodform.sweep("fair-line", vary, objective=Modest(), seeds=1, epochs=20, actors=where)
        for where in ("none", 1)
    )
    assert placed.equals(alone) and placed.groupby("rule").r.mean().nunique() == 3
