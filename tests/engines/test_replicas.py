"""Tuning on the engine `replicas`."""

import networkx as nx
import numpy as np
import pytest
from support import csma_occupancy, figures, loss_settings, unvetoed, with_long

import prodform
from prodform.agents.mixing import CORRELATION_TO_CONFIRM
from prodform.agents.statistics.autocorrelation import Autocorrelation

ON_REPLICAS = {"engine": "replicas", "actors": "none"}


@pytest.mark.parametrize("estimator", ["occupancy", "sensing"])
@pytest.mark.parametrize("name", ["six-link", "fair-line", "multirate", "admission", "utility"])
def test_rates_meet_their_targets_by_exact_calculation(name, estimator):
    result = unvetoed(name, engine="replicas", estimator=estimator, tolerance=0.005)
    exact = prodform.solve(name, fixed=True, start=result.r).occupancy
    summary = result.to_dict()
    assert (result.status, summary["engine"], summary["replicas"]) == (
        "converged",
        "replicas",
        1024,
    )
    assert np.asarray(exact) == pytest.approx(np.asarray(result.target), rel=0.005)
    assert summary["transitions"] == summary["time"] * 1024 * len(exact)


@pytest.mark.parametrize(("side", "target"), [(4, 0.45), (5, 0.42)])
@pytest.mark.long
def test_copies_that_mix_slowly_converge_rightly_with_no_budget(side, target):
    graph, right = nx.complete_bipartite_graph(side, side), 0
    for seed in range(40):
        result = unvetoed(prodform.csma(graph), target=target, engine="replicas", seed=seed)
        if result.status == "converged":
            assert csma_occupancy(graph, result.r) == pytest.approx(target, rel=0.02)
            right += 1
    assert right >= 36


@pytest.mark.parametrize("seed", range(3))
def test_frozen_copies_that_average_to_the_target_do_not_converge(seed):
    source = prodform.csma(nx.complete_bipartite_graph(8, 8))
    result = unvetoed(source, target=0.45, engine="replicas", seed=seed, time=200_000)
    assert result.status == "not-converged"
    assert result.to_dict()["mixed"] is False


def test_simulate_sees_the_phase_that_a_start_would_hide():
    source = prodform.csma(nx.complete_bipartite_graph(5, 5))
    assert (
        prodform.simulate(source, 3000, start=np.log(30), **ON_REPLICAS).to_dict()["mixed"] is False
    )


@pytest.mark.parametrize("kind", ["csma", "loss"])
@pytest.mark.long
def test_none_of_many_agents_without_memory_objects(kind):
    links = prodform.csma(nx.empty_graph(50_000))
    classes = loss_settings([9] * 5000, [([k], 1, 3.0) for k in range(5000)])
    source, start = (links, 0.0) if kind == "csma" else (classes, None)
    for seed in range(3):
        result = prodform.run(
            source, share=0.5, start=start, tolerance=0.1, replicas=256, seed=seed, **ON_REPLICAS
        )
        assert (result.status, result.to_dict()["mixed"]) == ("converged", True)


def test_an_agent_objects_to_memory_but_not_to_noise():
    def objections(kept):
        then, fresh, keeps = rng.random((3, 1024, 5000)) < [[chance], [chance], [[kept] * 5000]]
        now = np.where(keeps, then, fresh)
        a, b = then.mean(axis=0), now.mean(axis=0)
        memory = Autocorrelation((then != now).sum(axis=0), 1024 * (a + b - 2 * a * b), 1024)
        return memory.exceeds(CORRELATION_TO_CONFIRM, 1e-3 / 5000)

    rng, chance = np.random.default_rng(1), np.geomspace(1e-4, 0.5, 5000)
    assert not objections(0).any()
    assert objections(0.6)[chance > 0.1].all()


@pytest.mark.parametrize("name", with_long(["geometric", "admission"], {"geometric"}))
def test_shards_and_resumes_leave_the_bits_alone(name, tmp_path):
    keywords = ON_REPLICAS | {"replicas": 768, "tolerance": 0.01}
    whole = prodform.run(name, **keywords)
    assert figures(prodform.run(name, shards=2, **keywords)) == figures(whole)
    for cut in ({"epochs": 9}, {"epochs": whole.to_dict()["epochs"] - 7}, {"time": 101}):
        out = tmp_path / str(cut)
        prodform.run(name, out=out, **keywords | cut)
        assert figures(prodform.run(name, out=out, resume=True, shards=3, **keywords)) == figures(
            whole
        )


@pytest.mark.parametrize("other", [{"engine": "events"}, {"replicas": 256}])
def test_a_resume_keeps_to_its_engine(other, tmp_path):
    prodform.run("fair-line", out=tmp_path / "out", epochs=5, **ON_REPLICAS)
    with pytest.raises(prodform.InputError, match="engine"):
        prodform.run("fair-line", out=tmp_path / "out", resume=True, **ON_REPLICAS | other)


class Idle(prodform.Medium):
    def advance(self, duration, r):
        return np.zeros(len(r))


@pytest.mark.parametrize(
    ("source", "keywords", "reason"),
    [
        ("tracking", {}, "no real time"),
        ("fair-line", {"preset": "tracking"}, "no real time to track"),
        ("fair-line", {"medium": Idle()}, "cannot be copied"),
        ("erlang", {}, "no such engine"),
        ("fair-line", {"replicas": 1000}, "multiple of 256"),
        ("fair-line", {"time": 10.5}, "whole number of sweeps"),
        ("fair-line", {"engine": None, "replicas": 512}, "needs medium.engine"),
        ("fair-line", {"replicas": 256 * 10**9}, "medium.replicas"),
    ],
)
def test_what_replicas_cannot_do_is_refused_with_the_reason(source, keywords, reason):
    with pytest.raises(prodform.InputError, match=reason):
        prodform.run(source, **ON_REPLICAS | keywords)


@pytest.mark.parametrize(
    ("arguments", "hints"),
    [
        (["six-link"], 1),
        (["six-link", "--engine", "events"], 0),
        (["erlang"], 0),
        (["tracking"], 0),
    ],
)
def test_a_long_event_run_suggests_replicas_once(cli, monkeypatch, arguments, hints):
    monkeypatch.setattr("prodform.hints._LONG_RUN", 1e-3)
    assert cli("run", *arguments, "--actors", "none").err.count("--engine replicas") == hints


def test_a_short_event_run_does_not(cli):
    assert "replicas" not in cli("run", "fair-line", "--actors", "none").err


@pytest.mark.long
def test_scale_and_sweep_take_the_engine(cli):
    options = "--engine", "replicas", "--actors", "none", "--json"
    rows = cli("scale", "scaling", "--sizes", "100,3000", *options).json["rows"]
    assert [row["status"] for row in rows] == ["converged"] * 2
    swept = cli("sweep", "multirate", "--vary", "medium.replicas=256,512", *options).json
    assert [row["converged"] for row in swept["rows"]] == [3, 3]


def test_an_agent_steps_alike_whatever_an_unconnected_one_wants():
    graph = nx.disjoint_union(nx.path_graph(4), nx.cycle_graph(5))
    one, other = (
        prodform.run(prodform.csma(graph), target=[0.3] * 4 + [far] * 5, epochs=12, **ON_REPLICAS)
        for far in (0.1, 0.35)
    )
    assert (np.asarray(one.r) == np.asarray(other.r)).tolist() == [True] * 4 + [False] * 5
