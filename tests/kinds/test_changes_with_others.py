"""Random [[changes]] against `failed`, `fixed`, `off`, overflow and packets.

After its last change, a network must be the one that has those settings from the start.
"""

import networkx as nx
import numpy as np
import pytest
from overflow_models import Overflow
from packet_models import packet_chain
from support import CASES

import prodform

STAGE = 40


def some(rng, count, chance=0.3):
    return np.flatnonzero(rng.random(count) < chance).tolist()


def random_changes(rng, names, **draws):
    """Return some changes, who is on in each stage, and the last value of each key."""
    changes, on, last = [], [np.ones(len(names), bool)], {}
    for stage in range(1, rng.integers(2, 5)):
        off, back = some(rng, len(names)), some(rng, len(names))
        on.append(on[-1].copy())
        on[-1][off], on[-1][back] = False, True
        values = {key: draw() for key, draw in draws.items() if rng.random() < 0.7}
        switches = {"off": [names[k] for k in off], "on": [names[k] for k in back]}
        changes.append({"at": STAGE * stage, **switches, **values})
        last |= values
    return changes, on, last


def of_stages(result, name):
    stages = result.to_dict()["stages"]
    return np.array([[agent[name] for agent in stage["agents"]] for stage in stages], float)


def test_the_case_of_the_failed_link():
    result = prodform.simulate(CASES / "answers" / "failed-link-revived.toml", 10_000)
    assert (result.occupancy["b"], result.blocking["b"]) == (0, 1)
    assert [link["capacity"] for link in result.to_dict()["links"]] == [20, 0]


@pytest.mark.parametrize("overflow", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_classes(seed, overflow):
    rng, names = np.random.default_rng(seed), ["c0", "c1", "c2"]
    draws = {"capacity": lambda: rng.integers(1, 4, 3), "offered": lambda: rng.uniform(0.5, 3, 3)}
    first, failed = {key: draw() for key, draw in draws.items()}, some(rng, 3, 0.4)[:2]
    changes, on, last = random_changes(rng, names, **draws)

    def triangle(capacity, offered):
        routes = [[[k], [(k + 1) % 3, (k + 2) % 3]][: 1 + overflow] for k in range(3)]
        return Overflow(capacity, list(zip(routes, [1] * 3, offered, strict=True)))

    keywords = {"failed": [f"l{link}" for link in failed], "changes": changes}
    result = prodform.simulate(triangle(**first).settings, 20_000, **keywords)
    end = first | last
    end["capacity"] = np.where(np.isin(range(3), failed), 0, end["capacity"])
    exact = triangle(**end).exact(np.log(end["offered"] * np.where(on[-1], 1, 1e-12)))[0]
    assert np.asarray(result.occupancy) == pytest.approx(
        exact, abs=2.3 * max(result.ci95.values()) + 1e-9
    )
    cut_off = np.isin(names, result.to_dict().get("cut_off", []))
    assert not of_stages(result, "occupancy")[:, cut_off].any()

    tuning = [name for name, cut in zip(names, cut_off, strict=True) if not cut]
    keywords |= {"share": 0.3, "fixed": tuning[1:], "time": 6 * STAGE, "force": True}
    tuned = prodform.run(triangle(**first).settings, actors="none", **keywords)
    held = np.array(names) != tuning[0]
    assert of_stages(tuned, "r")[:, held] == pytest.approx(
        np.tile(np.log(first["offered"])[held], (len(on), 1))
    )
    assert not of_stages(tuned, "occupancy")[:, cut_off].any()


@pytest.mark.parametrize("dummy", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_links_with_packets(seed, dummy):
    rng, graph = np.random.default_rng(seed), nx.path_graph(3)
    first, r = rng.uniform(0.1, 0.4, 3), rng.uniform(-0.5, 1, 3)
    changes, on, last = random_changes(rng, [0, 1, 2], arrivals=lambda: rng.uniform(0.1, 0.4, 3))
    links = prodform.csma(graph, arrivals=first, buffer=3, when_empty=["silent", "dummy"][dummy])
    result = prodform.simulate(links, 40_000, r=r, changes=changes)
    left = np.flatnonzero(on[-1])
    exact = np.zeros(3)
    if len(left):
        rest = nx.convert_node_labels_to_integers(graph.subgraph(left))
        exact[left] = packet_chain(
            rest, r[left], last.get("arrivals", first)[left], 3, dummy
        ).occupancy
    assert np.asarray(result.occupancy) == pytest.approx(
        exact, abs=2.3 * max(result.ci95.values()) + 1e-9
    )
    # A link that is switched off may finish the one packet that it was sending.
    assert (of_stages(result, "throughput")[~np.array(on)] * STAGE <= 1).all()

    keywords = {"objective": "backlog", "preset": "tracking", "period": 10, "time": 6 * STAGE}
    tuned = prodform.run(links, changes=changes, fixed=[1], start=r, actors="none", **keywords)
    assert of_stages(tuned, "r")[:, 1] == pytest.approx(r[1])
    assert tuned.to_frame().error.notna().tolist() == [on[-1][0], False, on[-1][2]]


def test_new_targets_do_not_switch_on_a_link_that_is_off_or_move_one_that_is_fixed():
    changes = [{"at": 50, "off": [0]}, {"at": 100, "target": 0.3}]
    keywords = {"target": 0.2, "fixed": [3], "start": {3: -1}, "actors": "none"}
    result = prodform.run(prodform.csma(nx.path_graph(4)), changes=changes, **keywords)
    assert result.status == "converged" and (result.occupancy[0], result.r[3]) == (0, -1)
    assert [result.occupancy[link] for link in (1, 2)] == pytest.approx([0.3, 0.3], rel=0.02)
