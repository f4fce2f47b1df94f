"""A generator of networkx gives its graph, or is refused before it uses up the machine."""

import time

import networkx as nx
import psutil
import pytest

import prodform
from prodform.api.keywords import scenario_from
from prodform.base import machine
from prodform.topology import bounded, limits


def csma(**keys):
    return scenario_from({"network": {"kind": "csma", **keys}}, {})


@pytest.mark.parametrize(
    ("name", "args"),
    [
        ("hypercube_graph", {"n": 40}),
        ("kneser_graph", {"n": 60, "k": 30}),
        ("balanced_tree", {"r": 10, "h": 12}),
        ("complete_graph", {"n": 100_000}),
        ("grid_graph", {"dim": [1000, 1000, 1000]}),
        ("gnp_random_graph", {"n": 5_000_000, "p": 1e-6}),
        ("windmill_graph", {"n": 3000, "k": 3000}),
    ],
)
@pytest.mark.parametrize("slowness", [pytest.param(1, marks=pytest.mark.long), 5])
def test_any_oversized_generator_is_refused(name, args, slowness, monkeypatch):
    monkeypatch.setattr(bounded, "_ENOUGH", bounded._ENOUGH / slowness)  # trials then end sooner
    if name == "gnp_random_graph":  # only its time is too large, and timings are rough
        monkeypatch.setattr(bounded.limits, "GENERATOR_SECONDS", 10)
    with pytest.raises(prodform.InputError, match="would pass the limit"):
        csma(generator=f"networkx.{name}", args=args)


@pytest.mark.parametrize(
    ("name", "args"),
    [
        ("gnm_random_graph", {"n": 20_000, "m": 100_000}),
        ("barabasi_albert_graph", {"n": 30_000, "m": 3}),
        ("hypercube_graph", {"n": 10}),
        ("random_geometric_graph", {"n": 20_000, "radius": 0.03, "dim": 3}),
    ],
)
@pytest.mark.long
def test_large_generators_within_the_limits_give_their_graph(name, args):
    made = csma(generator=f"networkx.{name}", args=args).network
    twin = getattr(nx, name)(**args, **({} if name == "hypercube_graph" else {"seed": 0}))
    assert (len(made), len(made.edges())) == (len(twin), twin.size())


def endless():
    sum(range(10**18))  # one call into C, which no exception in a thread could interrupt


def greedy():
    hoard = b"x" * 200_000_000
    time.sleep(60)  # within its time, so only its memory can end it
    return nx.empty_graph(hoard[0])


@pytest.mark.parametrize(("generator", "seconds"), [(endless, 0.3), (greedy, 120)])
def test_a_generator_that_overruns_is_ended(monkeypatch, generator, seconds):
    monkeypatch.setattr(generator, "__module__", "networkx.generators.made_up")
    monkeypatch.setattr(nx.generators, "made_up", generator, raising=False)
    monkeypatch.setattr(limits, "GENERATOR_SECONDS", seconds)
    monkeypatch.setattr(machine, "memory", lambda: 100_000_000)
    before = set(psutil.Process().children())
    with pytest.raises(prodform.InputError, match=f"limit of {seconds} s, or of half the free"):
        csma(generator="networkx.made_up")
    assert set(psutil.Process().children()) <= before


def test_a_generators_own_complaint_reaches_the_user():
    with pytest.raises(prodform.InputError, match=r"networkx.random_regular_graph: .*must be even"):
        csma(generator="networkx.random_regular_graph", args={"d": 3, "n": 5})
