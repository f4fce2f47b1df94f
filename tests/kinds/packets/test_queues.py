"""Links with packets, at fixed rates."""

import networkx as nx
import numpy as np
import pytest
from packet_models import packet_chain, packets_twin
from support import assert_near, csma_occupancy, figures, generated

import prodform
from prodform.api.keywords import scenario_from
from prodform.medium.protocol import Period
from prodform.topology import partition

LAWS = ["exponential", "deterministic", {"lognormal_cv": 2}]
ALONE, PAIR, LINE = (prodform.csma(nx.path_graph(count)) for count in (1, 2, 5))
BOTH_KINDS = pytest.mark.parametrize("when_empty", ["silent", "dummy"])


def standard_errors(frame, column, exact):
    return (np.abs(frame[column] - exact) / frame[f"{column}_ci95"] * 1.96).max(skipna=False)


@BOTH_KINDS
@pytest.mark.parametrize("seed", range(6))
def test_the_kernel_takes_the_path_of_its_twin(seed, when_empty):
    rng = np.random.default_rng(seed)
    graph, r = nx.gnp_random_graph(12, 0.3, seed=seed), rng.uniform(-3, 4, 12)
    arrivals, buffer = 10 ** rng.uniform(-1.5, 0.3, 12), rng.choice([1, 2, 5, 1000], 12)
    keywords = {"arrivals": arrivals, "buffer": buffer, "when_empty": when_empty}
    scenario = scenario_from(
        prodform.csma(graph), keywords | {"seed": seed, "holding": LAWS[seed % 3]}
    )
    (part,) = scenario.engine.divide(scenario.problem, 1).parts
    medium = scenario.problem.medium.events.simulator(scenario.physics, part)({})
    medium.open(Period(1, 0, 128.0), r[part.members])
    for fraction in [*np.sort(rng.random(3)), 1]:
        medium.run_to(fraction)
    seen = medium.close()[0]
    own = seen.measurements
    found = np.array([seen.occupancy, own["queue"], 128 * own["throughput"], 128 * own["drops"]])
    dummy, law = when_empty == "dummy", scenario.physics.law
    twin = packets_twin(graph, np.exp(r), arrivals, buffer, dummy, seed, law, 128.0)
    assert found[:, np.argsort(part.members)] == pytest.approx(np.array(twin), rel=1e-12)


@pytest.mark.parametrize(("holding", "variance"), [*zip(LAWS, [1, 0, 4], strict=True)])
def test_one_link_alone_has_the_delay_of_pollaczek_and_khinchine(holding, variance):
    arrivals, back_off = 0.2, 0.5
    service, spread = 1 + back_off, variance + back_off**2
    exact = service + arrivals * (spread + service**2) / 2 / (1 - arrivals * service)
    result = prodform.simulate(ALONE, 4e6, r=-np.log(back_off), arrivals=arrivals, holding=holding)
    frame = result.to_frame()
    assert standard_errors(frame, "delay", exact) < 4
    assert standard_errors(frame, "queue", exact * arrivals) < 4
    assert (frame.delay_ci95 < 0.03 * exact).all() and (frame.dropped == 0).all()


@BOTH_KINDS
def test_two_links_with_buffers_match_their_markov_chain(when_empty):
    r, arrivals, buffer = [0.3, 1.2], [0.3, 0.45], np.array([3, 5])
    exact = packet_chain(nx.path_graph(2), r, arrivals, buffer, when_empty == "dummy")
    keywords = {"arrivals": arrivals, "buffer": buffer, "when_empty": when_empty}
    result = prodform.simulate(PAIR, 2e6, r=r, **keywords)
    frame = result.to_frame()
    assert_near(result, exact.occupancy)
    for column in ("queue", "throughput", "delay"):
        assert standard_errors(frame, column, getattr(exact, column)) < 4
    by_throughput = frame.throughput_ci95 / 1.96 / arrivals
    assert (np.abs(frame.dropped - exact.dropped) < 4 * by_throughput).all()
    assert result.to_dict()["unstable"] == []


def test_dummies_keep_the_product_form_and_silence_does_not():
    r = [0.5, 1, 1, 1, 0.5]
    dummies = prodform.simulate(LINE, 2e5, r=r, arrivals=0.1, when_empty="dummy")
    exact = csma_occupancy(nx.path_graph(5), r)
    assert dummies.to_frame().exact_occupancy.to_numpy() == pytest.approx(exact)
    assert_near(dummies, exact)
    silent = prodform.simulate(LINE, 2e5, r=r, arrivals=0.1)
    assert_near(silent, 0.1)
    assert [own.to_dict()["product_form"] for own in (dummies, silent)] == [True, False]
    assert any("no product form" in note for note in silent.to_dict()["notes"])


@BOTH_KINDS
def test_a_queue_that_grows_without_end_is_named_and_has_no_delay(when_empty, tmp_path):
    with pytest.warns(UserWarning, match="queues of 1 grow without end"):
        result = prodform.simulate(
            PAIR, 1e5, r=[2, 0], arrivals=[0.1, 0.6], when_empty=when_empty, out="out"
        )
    stored = prodform.load("out").to_dict()
    assert stored["unstable"] == ["1"]
    assert [agent["delay"] is None for agent in stored["agents"]] == [False, True]
    assert result.history["queue:1"].iloc[-1] > 1e4


def test_the_state_does_not_grow_with_the_backlog():
    sizes = []
    for epochs in (5, 100):
        with pytest.warns(UserWarning, match="grow without end"):
            prodform.run(
                PAIR, arrivals=5, target=0.3, tolerance=0, epochs=epochs, force=True,
                actors="none", out=f"{epochs}",
            )  # fmt: skip
        state = np.load(f"{epochs}/checkpoint.npz")
        sizes.append(sum(state[name].nbytes for name in state if name.startswith("medium.")))
    assert state["medium.queue"].min() > 1e6
    assert sizes[0] == sizes[1]


@BOTH_KINDS
@pytest.mark.parametrize("ghost_depth", [None, 3])
@pytest.mark.long
def test_any_number_of_shards_gives_the_same_result(monkeypatch, when_empty, ghost_depth):
    if ghost_depth:
        monkeypatch.setattr(partition, "_GHOST_DEPTHS", (ghost_depth,))
    source = generated("grid", n=400 if ghost_depth else 2500)
    keywords = {"arrivals": 0.2, "buffer": 9, "when_empty": when_empty, "tolerance": 0, "epochs": 5}
    whole, cut = (
        prodform.run(source, objective="backlog", actors="none", shards=shards, **keywords)
        for shards in (1, 3)
    )
    execution = cut.to_dict()["execution"]
    assert execution["ghosts"] > 0 and (execution["windows_redone"] > 0 or not ghost_depth)
    assert figures(cut) == figures(whole)
    assert cut.history.equals(whole.history)


@pytest.mark.usefixtures("shared_ray")
@pytest.mark.long
def test_ray_and_a_resume_give_the_same_result():
    whole = prodform.run("packets", epochs=30, actors="none")
    prodform.run("packets", epochs=17, actors="none", out="out")
    resumed = prodform.run("packets", epochs=30, actors=2, out="out", resume=True)
    assert resumed.to_dict()["execution"]["agent_actors"] == 2
    assert figures(resumed) == figures(whole)


def test_arrivals_and_buffers_come_from_columns(write):
    write("links.csv", "name,x,y,load,room\na,0,0,0.5,1\nb,50,0,0,4\n")
    network = {"kind": "csma", "positions": "links.csv", "radius": 1}
    source = {"network": network | {"arrivals": "load", "buffer": "room"}}
    assert prodform.check(source)["unused"] == {}
    busy, quiet = prodform.simulate(source, 2e5, r=0).to_dict()["agents"]
    assert abs(busy["queue"] - 0.5) < 2 * busy["queue_ci95"]  # Erlang's B at a load of 0.5 × 2
    assert (quiet["queue"], quiet["occupancy"], quiet["delay"]) == (0, 0, None)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"arrivals": -1}, "packets per unit of time"),
        ({"arrivals": 1e6}, "check the unit of time"),
        ({"arrivals": 0.1, "buffer": 0}, "whole number of packets"),
        ({"arrivals": 0.1, "buffer": 2.5}, "whole number of packets"),
        ({"buffer": 3}, "needs network.arrivals"),
        ({"arrivals": 0.1, "when_empty": "quiet"}, "'silent' or 'dummy'"),
        ({"arrivals": 0.1, "channels": 2}, "have one channel"),
        ({"arrivals": 0.1, "engine": "replicas"}, "no real time for packets"),
        (
            {"arrivals": 0.1, "when_empty": "dummy", "engine": "replicas"},
            "no real time for packets",
        ),
        ({"changes": [{"at": 5, "arrivals": 0.1}]}, "needs network.arrivals"),
        ({"objective": "backlog"}, "this needs network.arrivals"),
        ({"arrivals": 0.1, "objective": "delay"}, "objective.delay is missing"),
    ],
)
def test_bad_traffic_is_refused(keywords, message):
    with pytest.raises(prodform.InputError, match=message):
        prodform.simulate(PAIR, 100, **keywords)
