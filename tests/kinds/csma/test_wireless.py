"""Channels, targets from a table, idle and fixed agents, windows and headroom."""

import itertools
import json

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog
from support import (
    assert_near,
    channel_occupancy,
    csma_occupancy,
    csma_states,
    figures,
    generated,
    loss_occupancy,
    loss_settings,
)

import prodform

ENGINES = pytest.mark.parametrize("engine", ["events", "replicas"])
SURVEY = """name,x,y,Channel,airtime,notes
a,0,0,1,45%,by the door
b,1,0,6,60%,
c,2,0,1,30%,
d,3,0,3,0,broken
next door,4,0,6,,
"""
FLOOR = '[network]\nkind = "csma"\npositions = "survey.csv"\nradius = 9\n'
AIMS = '[objective]\ntarget = "airtime"\n[agents]\nfixed = ["next door"]\n'


def random_graph(seed):
    return nx.gnp_random_graph(3 + seed % 4, 0.7, seed)


@pytest.mark.parametrize("seed", range(6))
def test_several_channels_match_enumeration(seed):
    graph, channels, rng = random_graph(seed), 2 + seed % 2, np.random.default_rng(seed)
    network, r = prodform.csma(graph, channels=channels), rng.uniform(-2, 1, len(graph))
    exact = channel_occupancy(graph, channels, r)
    for method in ("elimination", "enumeration"):
        found = prodform.solve(network, fixed=True, start=r, method=method)
        assert np.asarray(found.occupancy) == pytest.approx(exact)
    assert np.asarray(prodform.solve(network, target=exact).r) == pytest.approx(r, abs=1e-6)
    for (engine, time), estimator in itertools.product(
        [("events", 5e4), ("replicas", 900)], ["occupancy", "sensing"]
    ):
        assert_near(
            prodform.simulate(network, time, r=r, engine=engine, estimator=estimator), exact
        )


def test_belief_propagation_is_exact_for_channels_on_a_tree():
    tree, r = nx.random_labeled_tree(6, seed=1), np.linspace(-1, 2, 6)
    found = prodform.solve(prodform.csma(tree, channels=3), fixed=True, start=r, method="bethe")
    assert np.asarray(found.occupancy) == pytest.approx(channel_occupancy(tree, 3, r))


@ENGINES
@pytest.mark.parametrize("estimator", ["occupancy", "sensing"])
def test_channels_are_tuned_to_their_total(engine, estimator):
    network = prodform.csma(nx.wheel_graph(6), channels=3)
    tuned = prodform.run(network, target=0.6, engine=engine, estimator=estimator, actors="none")
    assert tuned.status == "converged"
    assert channel_occupancy(nx.wheel_graph(6), 3, tuned.r) == pytest.approx(0.6, rel=0.02)


@ENGINES
def test_one_channel_is_the_same_as_none_and_shards_change_nothing(engine):
    ring = generated("ring", n=120)
    keywords = {
        "share": 0.9,
        "epochs": 12,
        "engine": engine,
        "actors": "none",
        "estimator": "sensing",
    }
    assert figures(prodform.run(ring, channels=1, **keywords)) == figures(
        prodform.run(ring, **keywords)
    )
    prodform.run(ring, channels=3, shards=2, out="out", **keywords | {"epochs": 5})
    cut = prodform.run(ring, channels=3, shards=3, out="out", resume=True, **keywords)
    assert figures(cut) == figures(prodform.run(ring, channels=3, **keywords))
    assert engine == "replicas" or cut.to_dict()["execution"]["ghosts"]


@pytest.mark.parametrize(
    ("keys", "pairs"),
    [
        ('columns = { channel = "channel" }', ["ac", "bn"]),
        ("columns = { channel = 4 }", ["ac", "bn"]),
        ('columns = { channel = "Channel" }\nchannel_spacing = 3', ["ac", "ad", "bn", "cd"]),
    ],
)
def test_only_links_on_overlapping_channels_conflict(keys, pairs, cli, write):
    write("survey.csv", SURVEY)
    found = cli("check", write("s.toml", f"{FLOOR}{keys}\n{AIMS}"), "--json").json
    assert [a[0] + b[0] for a, b in found["edges"]] == pairs
    assert found["targets"] == {"a": 0.45, "b": 0.6, "c": 0.3, "d": 0}
    assert found["headroom"] == pytest.approx(1 / 0.75) and "warning" not in str(found["notes"])
    assert found["bottleneck"]["agents"] == ["a", "c"]


def test_a_channel_column_that_is_not_used_gets_a_warning(cli, write):
    write("survey.csv", SURVEY)
    ran = cli("check", write("s.toml", FLOOR + AIMS))
    assert ran.status == 2 and "warning: the column 'Channel' is not used" in ran.out
    assert "warning" not in cli("check", "s.toml", "--set", 'network.columns.channel=""').out


@pytest.mark.parametrize("form", ["graphml", "gml", "gexf", "json", "geojson", "python"])
def test_node_attributes_give_targets_and_channels(form, write):
    graph = nx.complete_graph("abc")
    for node, channel, airtime in zip(graph, (1, 6, 1), (0.2, 0.7, 0.4), strict=True):
        graph.nodes[node].update(ch=channel, airtime=airtime)
    network = {"kind": "csma", "file": "g", "columns": {"channel": "ch"}}
    if form == "json":
        write("g", json.dumps(nx.node_link_data(graph)))
    elif form == "geojson":
        point = {"type": "Feature", "geometry": {"type": "Point", "coordinates": [5, 52]}}
        features = [point | {"properties": own | {"name": n}} for n, own in graph.nodes(data=True)]
        write("g", json.dumps({"type": "FeatureCollection", "features": features}))
        network |= {"file": None, "positions": "g", "radius": 1}
    elif form != "python":
        getattr(nx, f"write_{form}")(graph, "g")
    source = prodform.csma(graph, channel="ch") if form == "python" else {"network": network}
    best = prodform.solve(source, target="airtime", out="out")
    assert np.asarray(best.rate) == pytest.approx([0.5, 7 / 3, 1])
    assert dict(prodform.solve("out/scenario.toml").r) == pytest.approx(dict(best.r))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("airtime", "share", "no such file, and no column"),
        ("60%", "lots", "'lots', of b, is not a plain number"),
        ("60%", "", "has no value for b"),
        ("b,1,0,6", 'b,1,0,"1,36"', "give b one whole number"),
        ("b,1,0,6", "b,1,0,", "no channel for b"),
    ],
)
def test_a_bad_column_is_refused(old, new, cause, cli, write):
    write("survey.csv", SURVEY.replace(old, new))
    ran = cli("check", write("s.toml", f'{FLOOR}columns.channel = "channel"\n{AIMS}'))
    assert ran.status == 2 and cause in ran.err


def test_a_resume_notices_that_a_column_has_changed(cli, write):
    write("survey.csv", SURVEY)
    args = (
        "run",
        write("s.toml", f"{FLOOR}channels = 3\n{AIMS}"),
        "--actors",
        "none",
        "--out",
        "out",
    )
    cli(*args, "--set", "stop.epochs=3")
    write("survey.csv", SURVEY.replace("45%", "44%"))
    assert "different objective" in cli(*args, "--resume").err


@ENGINES
def test_fixed_links_hold_their_rate_and_idle_ones_stay_silent(engine):
    graph = nx.cycle_graph(5)
    network = prodform.csma(graph, slot=0.01)
    keywords = {"target": {1: 0.3, 2: 0, 3: 0.4, 4: 0.2}, "fixed": [0], "start": {0: 1.5}}
    tuned = prodform.run(network, engine=engine, actors="none", mean_holding=2, **keywords)
    for result in (tuned, prodform.solve(network, mean_holding=2, **keywords)):
        frame = result.to_frame()
        exact = csma_occupancy(graph, np.where(frame.rate > 0, frame.r, -np.inf))
        assert exact[1:] == pytest.approx([0.3, 0, 0.4, 0.2], rel=0.02)
        assert (frame.r[0], frame.rate[2], frame.occupancy[2], frame.target[2]) == (1.5, 0, 0, 0)
        assert np.isnan(frame.target[0]) and not frame.at_bound.any()
        assert frame.window[0] == pytest.approx(2 / (np.exp(1.5) / 2 * 0.01))
    assert tuned.status == "converged"
    assert_near(
        prodform.simulate(network, 3e4, rates=tuned.rate, mean_holding=2),
        csma_occupancy(graph, np.log(np.asarray(tuned.rate) * 2 + 1e-300)),
    )


@ENGINES
@pytest.mark.parametrize("objective", [{"target": {"c1": 1.5}}, {"objective": "utility"}])
@pytest.mark.filterwarnings("ignore:these rates raise")
def test_background_traffic_keeps_its_offered_load(engine, objective):
    network = [8], [([0], 1, 0.7), ([0], 2, 3.0)]
    tuned = prodform.run(
        loss_settings(*network), fixed=["c0"], engine=engine, actors="none", **objective
    )
    assert (tuned.status, tuned.r["c0"]) == ("converged", np.log(0.7))
    assert loss_occupancy(*network, tuned.r)[1] == pytest.approx(tuned.target["c1"], rel=0.02)


def test_a_link_may_wake_from_a_target_of_zero():
    changes = [{"at": 2000, "target": {0: 0.3, 2: 0}}]
    tuned = prodform.run(
        prodform.csma(nx.path_graph(3)), target=[0, 0.3, 0.3], changes=changes, actors="none"
    )
    assert tuned.status == "converged"
    assert np.asarray(tuned.rate) == pytest.approx([0.75, 0.75, 0], rel=0.06)


def test_all_agents_cannot_be_fixed():
    with pytest.raises(prodform.InputError, match="none is left to tune"):
        prodform.run("fair-line", fixed=range(5))


@pytest.mark.parametrize("seed", range(12))
def test_headroom_is_that_of_a_linear_program_over_all_states(seed, cli, write):
    graph, channels = nx.cycle_graph(5) if seed < 2 else random_graph(seed), 1 + seed % 2
    targets = np.random.default_rng(seed).uniform(0.1, 0.15, len(graph))
    states = csma_states(nx.cartesian_product(graph, nx.complete_graph(channels)))
    served = states.reshape(len(states), -1, channels).sum(axis=2).T
    exact = 1 / linprog(np.ones(len(states)), -served, -targets).fun
    network = (
        f"nodes = {list(graph)}\nedges = {list(map(list, graph.edges))}\nchannels = {channels}"
    )
    write(
        "s.toml", f'[network]\nkind = "csma"\n{network}\n[objective]\ntarget = {targets.tolist()}'
    )
    found = cli("check", "s.toml", "--json").json
    assert (found["headroom"], found["headroom_at_most"]) == pytest.approx((exact, exact), rel=1e-5)
    more = f"objective.target={(targets * exact * 1.01).tolist()}"
    assert cli("check", "s.toml", "--set", more).status == 2


def test_headroom_of_a_trunk_allows_for_whole_calls(cli, write):
    calls = 'classes.a = { route = ["t"], size = 2 }'
    write("s.toml", f'[network]\nkind = "loss"\nlinks.t = 5\n{calls}\n[objective]\ntarget = 1.6')
    assert cli("check", "s.toml", "--json").json["headroom"] == pytest.approx(2 / 1.6)


def test_percent_may_stand_in_a_heading_or_a_key(write):
    write("p.csv", "name,x,y,Air (%)\na,0,0,0.5\nb,1,0,30%\n")
    source = {"network": {"kind": "csma", "positions": "p.csv", "radius": 2}}
    assert prodform.check(source, target="air")["targets"] == {"a": 0.005, "b": 0.3}
    assert prodform.check(source, target="25%")["targets"] == {"a": 0.25, "b": 0.25}


def test_a_built_network_takes_channels_and_an_idle_link_stays_idle_at_fixed_rates():
    pair = prodform.csma(nx.path_graph(2))
    held = prodform.solve(pair, fixed=True, target=[0.3, 0], channels=3, slot=0.1).to_frame()
    assert [*held.occupancy, *held.rate] == pytest.approx([0.75, 0, 1, 0])
    with pytest.warns(UserWarning, match="below one slot"):
        prodform.solve(pair, target=0.3, slot=9)
