"""A cluster whose head offers no CPU, whose workers come and go, and that others use too."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from local_cluster import local_cluster
from support import figures, generated, wait_for

import prodform
from prodform import tasks
from prodform.api.keywords import scenario_from
from prodform.api.result import Result
from prodform.config.draft import open_draft
from prodform.runtime import loop
from prodform.runtime.connection import connected
from prodform.runtime.placement import Placement
from prodform.studies.sweep import sweep
from prodform.studies.task import Task

pytestmark = pytest.mark.long

LACK_NUMBA = "import sys; sys.modules['numba'] = None"


@pytest.fixture(scope="module")
def head():
    with local_cluster(1, head_cpus=0) as local, connected(local.cluster.address):
        yield local


@pytest.fixture
def local(head):
    yield head
    for node in list(head.cluster.worker_nodes):
        head.cluster.remove_node(node)


def demand(local):
    from ray.autoscaler.v2.sdk import get_cluster_status

    groups = get_cluster_status(local.cluster.address).resource_demands.placement_group_demand
    return sum(one.bundle["CPU"] * one.count for group in groups for one in group.bundles_by_count)


def homes(title):
    """The nodes of the live actors of this class."""
    from ray._private.state import actors

    alive = [actor for actor in actors().values() if actor["State"] == "ALIVE"]
    return {actor["Address"]["NodeID"] for actor in alive if actor["ActorClassName"] == title}


def test_a_run_waits_shows_its_demand_and_uses_the_workers_that_join(local):
    told, seen = [], set()

    def watch(progress):
        seen.update(homes("Shard") | homes("AgentActor"))

    with ThreadPoolExecutor() as threads:
        scenario = scenario_from("fair-line", {"epochs": 20})
        run = threads.submit(tasks.tune, scenario, Placement(), watch=watch, tell=told.append)
        wait_for(lambda: told and demand(local) == 1)
        assert told[0].startswith("waiting up to") and not seen
        worker = local.add_node()
        result = Result(run.result())
    assert seen == {worker.node_id}
    assert figures(result) == figures(prodform.run("fair-line", epochs=20, actors="none"))


@pytest.mark.parametrize("command", ["run", "sweep"])
def test_the_wait_ends_with_advice_and_takes_back_the_demand(local, cli, monkeypatch, command):
    monkeypatch.setenv("PRODFORM_WAIT_SECONDS", "3")
    ran = cli(command, "fair-line")
    assert (ran.status, "waiting up to" in ran.err, "add worker nodes" in ran.err) == (
        1,
        True,
        True,
    )
    wait_for(lambda: demand(local) == 0)


@pytest.mark.parametrize(("engine", "title"), [("events", "Shard"), ("replicas", "BlocksOfNode")])
def test_shards_leave_alone_the_cores_that_others_hold(local, monkeypatch, engine, title):
    import ray

    nodes = {local.add_node().node_id for _ in range(2)}
    other = ray.util.placement_group([{"CPU": 1}])
    assert other.wait(30)
    theirs, used = ray.util.placement_group_table(other)["bundles_to_node_id"][0], []

    def watch(progress):
        used.append(homes(title))
        if len(used) == 3:
            wait_for(lambda: not ray.available_resources().get("CPU"))
            ray.util.remove_placement_group(other)
        time.sleep(0.2 * (len(used[-1]) < 2))

    monkeypatch.setattr(loop, "_SNAPSHOT_SHARE", 1)
    source, keywords = generated("grid", n=1600), {"share": 0.8, "epochs": 30, "engine": engine}
    result = Result(tasks.tune(scenario_from(source, keywords), Placement(shards=2), watch=watch))
    assert (used[0], used[-1]) == (nodes - {theirs}, nodes)
    assert result.to_dict()["execution"]["recoveries"] == 0
    assert figures(result) == figures(prodform.run(source, actors="none", **keywords))
    wait_for(lambda: ray.available_resources().get("CPU") == 2)


def test_a_sweep_runs_the_cells_of_a_lost_node_again(local, tmp_path):
    doomed, told = [local.add_node(), local.add_node()][:1], []

    def swept(name, placement, announce):
        draft, out = open_draft("six-link"), lambda: tmp_path / name
        return map(
            figures, sweep(draft, {}, Task(), 8, placement, False, out, announce, told.append).cells
        )

    def kill(cell):
        if doomed:
            local.cluster.remove_node(doomed.pop(), allow_graceful=False)

    assert list(swept("a", Placement(2), kill)) == list(swept("b", Placement("none"), print))
    assert any("runs again" in note for note in told)


@pytest.mark.parametrize("command", ["run", "sweep"])
def test_a_node_that_lacks_a_dependency_is_called_that(local, cli, tmp_path, command):
    (tmp_path / "sitecustomize.py").write_text(LACK_NUMBA)
    local.add_node(PYTHONPATH=str(tmp_path))
    ran = cli(command, "fair-line")
    assert (ran.status, "a node lacks a dependency" in ran.err, "numba" in ran.err) == (
        1,
        True,
        True,
    )
