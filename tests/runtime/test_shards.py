"""Sharding, in one process. test_ray.py runs the same code in actors."""

import networkx as nx
import numpy as np
import pytest
from support import figures, generated, loss_settings

import prodform
from prodform.api.keywords import scenario_from
from prodform.kinds.csma.events import CsmaSimulator
from prodform.kinds.csma.events_kernel import LINK
from prodform.topology import partition

TORUS = generated("grid", rows=100, cols=100, periodic=True)


def run(source, shards, **keywords):
    result = prodform.run(source, actors="none", shards=shards, tolerance=0, **keywords)
    return (figures(result), result.history.to_dict()), result.to_dict()["execution"]


@pytest.mark.parametrize(
    ("source", "keywords"),
    [
        (TORUS, {"target": 0.25}),
        (generated("geometric", n=10_000, degree=7), {"share": 0.9, "estimator": "sensing"}),
    ],
    ids=["torus", "geometric"],
)
@pytest.mark.long
def test_any_number_of_shards_gives_the_same_result(source, keywords):
    whole, _ = run(source, 1, epochs=12, **keywords)
    for shards in (2, 3, 7):
        cut, execution = run(source, shards, epochs=12, **keywords)
        assert execution["shards"] == shards
        assert execution["ghosts"] > 0, "no conflict crossed a cut"
        assert cut == whole


@pytest.mark.parametrize("estimator", ["occupancy", "sensing"])
def test_windows_that_disagree_are_redone(monkeypatch, estimator):
    monkeypatch.setattr(partition, "_GHOST_DEPTHS", (3,))
    source, keywords = (
        generated("grid", n=400),
        {"target": 0.3, "epochs": 15, "estimator": estimator},
    )
    cut, execution = run(source, 3, **keywords)
    assert execution["windows_redone"] > 0
    assert cut == run(source, 1, **keywords)[0]


@pytest.mark.parametrize("holding", ["exponential", {"lognormal_cv": 2}])
def test_restarts_are_the_same_under_any_shards(holding):
    classes = [([k % 3], 1 + k % 2, 3.0) for k in range(7)]
    for source in (generated("grid", n=2500), loss_settings([12, 9, 15], classes)):
        whole, cut = (prodform.simulate(source, 90, shards=n, holding=holding) for n in (1, 3))
        assert (cut.to_dict()["execution"]["shards"], figures(cut)) == (3, figures(whole))


def test_shards_that_round_differently_stop_the_run(monkeypatch):
    honest = CsmaSimulator.records

    def slightly_off(simulator, links):
        records = honest(simulator, links)
        records.view(LINK)["busy"] += records.view(LINK)["starts"]
        return records

    monkeypatch.setattr(CsmaSimulator, "records", slightly_off)
    with pytest.raises(prodform.ProdformError, match="keep disagreeing"):
        run(generated("grid", n=2500), 2, share=0.8, epochs=5)


def test_loss_networks_split_by_component():
    classes = [([k % 3], 1 + k % 2, 3.0) for k in range(7)] + [([0, 3], 1, 2.0)]
    source = loss_settings([12, 9, 15, 4, 0], classes)
    cut, execution = run(source, 3, share=0.5, epochs=30)
    assert (execution["shards"], cut) == (3, run(source, 1, share=0.5, epochs=30)[0])


def test_a_graph_without_a_small_cut_stays_whole():
    expander = prodform.csma(nx.random_regular_graph(6, 3000, seed=1))
    with pytest.warns(UserWarning, match="no small cut"):
        assert run(expander, 4, share=0.5, epochs=1)[1]["shards"] == 1


def test_a_shard_holds_only_its_part_and_its_ghosts():
    parts = scenario_from(
        prodform.csma(nx.grid_2d_graph(200, 200)), {}
    ).problem.medium.events.parts(4)
    assert np.array_equal(np.sort(np.concatenate([part.own for part in parts])), np.arange(40_000))
    assert max(len(part.members) for part in parts) < 16_000
