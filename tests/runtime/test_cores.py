"""Copies on several cores and nodes."""

import tomllib
from pathlib import Path

import networkx as nx
import pytest
from support import figures, generated

import prodform
from prodform.api.keywords import scenario_from
from prodform.runtime.calls import Neighbours, Pool
from prodform.runtime.placement import Placement, Site, make_plan
from prodform.runtime.sizing import sized

CITY = generated("geometric", n=1500) | {
    "objective": {"share": 0.8},
    "medium": {"engine": "replicas"},
}


@pytest.mark.parametrize("name", ["city", "routing", "spins", "fit"])
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.long
def test_nodes_and_threads_leave_the_bits_alone(monkeypatch, name):
    fit = {
        "network": {"kind": "ising"},
        "objective": {"data": [[0, 1, 1], [1, 0, 1], [1, 1, 0], [0, 0, 0], [1, 1, 1]]},
    }
    source = {"city": CITY, "fit": fit}.get(name, name)
    whole = prodform.run(source, actors="none", tolerance=0.1, epochs=60)
    groups = [Neighbours([0, 2], cores=2), Neighbours([1], cores=1), Neighbours([3], cores=1)]
    usual = Pool.shards_by_node
    monkeypatch.setattr(Pool, "shards_by_node", lambda p, n: groups if n == 4 else usual(p, n))
    monkeypatch.setattr("prodform.runtime.placement._packs_wanted", lambda *args: 3)
    spread = prodform.run(source, actors="none", shards=4, tolerance=0.1, epochs=60)
    assert figures(spread) == figures(whole) and spread.history.equals(whole.history)


@pytest.mark.long
@pytest.mark.usefixtures("shared_ray")
def test_the_drivers_bytes_do_not_grow_with_the_links():
    small, large = (
        prodform.run("city", shards=2, epochs=8, settings={"network.args.n": links}).to_dict()[
            "execution"
        ]
        for links in (2000, 20_000)
    )
    assert 0 < large["driver_bytes"] < 1.1 * small["driver_bytes"] < 1e5
    assert large["bytes_exchanged"] > 8 * small["bytes_exchanged"]


@pytest.mark.parametrize(("cores", "copies"), [(1, 1024), (2, 1024), (3, 1536), (64, 16_384)])
def test_auto_gives_every_core_as_many_copies(monkeypatch, cores, copies):
    monkeypatch.setattr("prodform.base.machine.cores", lambda: cores)
    monkeypatch.setattr("prodform.runtime.connection.ray_is_running", lambda: False)
    usual, auto = (
        sized(scenario_from(CITY, {"replicas": own}), Placement()) for own in (None, "auto")
    )
    plans = [make_plan(scenario, Placement(), Site(cores)) for scenario in (usual, auto)]
    assert (auto.engine.replicas, plans[1].shards, plans[1].idle_cores) == (copies, cores, 0)
    assert plans[0].idle_cores == max(cores - 4, 0)
    assert (
        sized(scenario_from("routing", {"replicas": "auto"}), Placement()).engine.replicas == 1024
    )


def test_the_number_that_auto_chose_is_stored_and_resumed():
    keywords = {"replicas": "auto", "actors": "none", "out": "out"}
    prodform.run(CITY, shards=6, epochs=5, **keywords)
    assert tomllib.loads(Path("out/scenario.toml").read_text())["medium"]["replicas"] == 1536
    resumed = prodform.run(CITY, epochs=9, resume=True, **keywords)
    assert figures(resumed) == figures(prodform.run(CITY, replicas=1536, epochs=9, actors="none"))
    with pytest.raises(prodform.InputError, match='a multiple of 256, or "auto"'):
        prodform.run(CITY, replicas="many")


@pytest.mark.parametrize(
    ("links", "site", "packs"),
    [(2000, Site(2), 1), (2000, Site(4, nodes=3), 3), (45_000, Site(4), 3), (45_000, Site(2), 2)],
)
def test_shards_of_copies_share_a_pack_unless_it_has_much_to_do(links, site, packs):
    scenario = scenario_from(prodform.csma(nx.empty_graph(links)), {"engine": "replicas"})
    assert make_plan(scenario, Placement(), site).packs == [packs]
