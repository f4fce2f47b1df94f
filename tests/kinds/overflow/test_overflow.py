"""Calls that try their routes in order."""

import networkx as nx
import numpy as np
import pytest
from overflow_models import Overflow, mean_field
from support import assert_near, figures, loss_blocking, of_routes, unvetoed

import prodform
from prodform.api.keywords import scenario_from
from prodform.medium.protocol import Period

LAWS = ["exponential", "deterministic", {"lognormal_cv": 2}]


def backbone(name, demand, capacity):
    keys = {"topohub": f"sndlib/{name}", "demand": demand, "capacity": capacity, "routes": 3}
    return {"network": {"kind": "loss"} | keys}


def lost(result, state="blocking"):
    return result.to_dict()["all_calls"][state]


def random_overflow(rng):
    capacities = rng.integers(4, 14, 5)
    classes = []
    for _ in range(4):
        routes = {tuple(sorted(rng.permutation(5)[: rng.integers(1, 4)])) for _ in range(3)}
        classes.append((sorted(routes), int(rng.integers(1, 4)), float(rng.uniform(1, 5))))
    return Overflow(capacities, classes, rng.integers(0, 3, 5))


@pytest.mark.parametrize("seed", range(9))
def test_the_kernel_takes_the_path_of_its_twin(seed):
    network = random_overflow(rng := np.random.default_rng(seed))
    r = rng.uniform(-1, 4, 4)
    scenario = scenario_from(network.settings, {"seed": seed, "holding": LAWS[seed % 3]})
    (part,) = scenario.engine.divide(scenario.problem, 1).parts
    medium = scenario.problem.medium.events.simulator(scenario.physics, part)({})
    medium.open(Period(1, 0, 32.0), r)
    for fraction in [*np.sort(rng.random(3)), 1]:
        medium.run_to(fraction)
    seen = medium.close()[0]
    twin = network.twin(r, seed, scenario.physics.law, 32.0)
    found = np.array([seen.occupancy, seen.blocking, 32 * seen.starts])
    assert found == pytest.approx(np.array(twin), rel=1e-12)


@pytest.mark.parametrize("sizes", [(1, 1, 1), (1, 2, 1)])
@pytest.mark.parametrize("reserve", [0, 1, [2, 0, 1]])
def test_a_triangle_matches_its_markov_chain(reserve, sizes):
    triangle = Overflow.triangle([4, 5, 3], [3, 2.5, 2], reserve, sizes)
    occupancy, blocking, on_route = triangle.exact()
    result = prodform.simulate(triangle.settings, 3e5)
    frame, summary = result.to_frame(), result.to_dict()
    assert_near(result, occupancy)
    assert (np.abs(frame.blocking - blocking) < 4.5 / 1.96 * frame.blocking_ci95).all()
    # No part of a class's calls has a much larger error than all of them.
    carried = of_routes(result, "share") * frame.occupancy.to_numpy()
    assert (np.abs(carried - on_route.reshape(3, 2).T) < 2.5 * frame.ci95.to_numpy()).all()
    busy = [link["utilisation"] * link["capacity"] for link in summary["links"]]
    assert busy == pytest.approx(carried.T.ravel() @ triangle.usage)
    assert of_routes(result, "blocking").prod(axis=0) == pytest.approx(frame.blocking.to_numpy())
    assert (summary["product_form"], summary["mixed"]) == (False, True)
    assert any("no product form" in note for note in summary["notes"])


def test_a_reserve_of_all_circuits_leaves_only_the_first_routes():
    triangle = Overflow.triangle([4, 5, 3], [3, 2.5, 2], reserve=5)
    exact = loss_blocking([4, 5, 3], [([k], 1, load) for k, load in enumerate([3, 2.5, 2])])
    assert np.asarray(prodform.solve(triangle.settings, fixed=True).blocking) == pytest.approx(
        exact
    )


@pytest.fixture
def without_peaks(monkeypatch):
    """The formula with Poisson overflow, and no check by simulation."""
    monkeypatch.setattr("prodform.kinds.overflow.reduced_load._SHARE_OF_PEAKS", 0)
    monkeypatch.setattr("prodform.kinds.overflow.sample_check.checked", lambda r, *_, **__: r)


def test_solve_knows_that_routes_share_a_link():
    network = Overflow([5, 1000, 1000, 1000], [([[0, 1], [0, 2], [0, 3]], 1, 4.0)])
    (exact,) = loss_blocking([5], [([0], 1, 4.0)])
    assert prodform.solve(network.settings, fixed=True).blocking["c0"] == pytest.approx(exact)


@pytest.mark.parametrize(
    ("capacity", "load", "tries", "reserve"),
    [(100, 90, 1, 0), (100, 95, 5, 3), (100, 86, 5, 3), (100, 92, 5, 0), (30, 27, 9, 1)],
)
@pytest.mark.usefixtures("without_peaks")
def test_solve_gives_the_mean_field_of_a_symmetric_mesh(capacity, load, tries, reserve):
    (exact,) = mean_field(capacity, load, tries, reserve)
    result = prodform.solve(Overflow.mesh(13, capacity, load, tries, reserve).settings, fixed=True)
    assert np.asarray(result.blocking) == pytest.approx(exact, rel=1e-7)
    assert "blocking_congested" not in result.to_frame() and not result.to_dict()["exact"]


@pytest.mark.parametrize(("capacity", "load", "tries"), [(1000, 940, 1), (100, 82, 5)])
@pytest.mark.usefixtures("without_peaks")
def test_solve_reports_both_stable_states(capacity, load, tries):
    quiet, _, congested = mean_field(capacity, load, tries)
    with pytest.warns(UserWarning, match="two stable states"):
        result = prodform.solve(Overflow.mesh(13, capacity, load, tries).settings, fixed=True)
    assert lost(result) == pytest.approx(quiet, rel=1e-5, abs=1e-14)
    assert result.to_frame().blocking_congested.to_numpy() == pytest.approx(congested, rel=1e-7)


@pytest.mark.long
def test_a_simulation_that_meets_both_states_says_so_and_a_reserve_mends_that():
    with pytest.warns(UserWarning, match="did not mix"):
        assert prodform.simulate(Overflow.mesh(23, 30, 22, 8).settings, 400).mixed is False
    assert prodform.simulate(Overflow.mesh(23, 30, 22, 8, reserve=3).settings, 400).mixed


@pytest.mark.long
def test_overflow_helps_at_moderate_load_and_a_reserve_helps_in_overload():
    def losses(demand):
        source = backbone("nobel-us", demand, 28)
        ways = {}, {"overflow": True}, {"overflow": True, "reserve": 2}
        return [lost(prodform.simulate(source, 5000, **way)) for way in ways]

    first, overflow, reserve = losses(1.5)
    assert overflow < reserve < first / 4
    first, overflow, reserve = losses(3)
    assert reserve < overflow < first


@pytest.mark.parametrize("admission", [False, True])
def test_targets_are_met_by_the_exact_chain(admission):
    triangle = Overflow.triangle([4, 5, 3], [3, 2.5, 2], reserve=1)
    target = triangle.exact(np.log([2.5, 1.2, 1.7]))[0]
    result = unvetoed(triangle.settings, target=target, admission=admission)
    assert result.status == "converged"
    assert triangle.exact(result.r)[0] == pytest.approx(target, rel=0.02)
    solved = prodform.solve(triangle.settings, target=target, admission=admission)
    assert np.asarray(solved.occupancy) == pytest.approx(target)


def test_targets_may_exceed_the_first_route_but_not_all_routes():
    triangle = Overflow.triangle([4, 5, 3], [3, 2.5, 2])
    assert prodform.check(triangle.settings, target=[5, 0.1, 0.1])["feasible"] is None
    found = prodform.check(triangle.settings, target=[13, 0.1, 1])
    assert (found["feasible"], found["at_fault"]) == (False, ["c0", "c2"])
    assert found["factor"] == pytest.approx(0.5)


@pytest.mark.usefixtures("shared_ray")
@pytest.mark.long
def test_shards_ray_and_a_resume_give_the_same_result():
    routes = [
        [[base + k], [base + (k + 1) % 3, base + (k + 2) % 3]] for base in (0, 3) for k in range(3)
    ]
    source = Overflow([4, 5, 3, 6, 6, 2], [(own, 1, 3.0) for own in routes], 1).settings
    keywords = {"share": 0.5, "holding": {"lognormal_cv": 2}, "tolerance": 0.1}
    whole = prodform.run(source, actors="none", **keywords)
    prodform.run(source, actors="none", epochs=7, out="out", **keywords)
    cut = prodform.run(source, actors=2, shards=2, out="out", resume=True, **keywords)
    assert (cut.to_dict()["execution"]["shards"], whole.status) == (2, "converged")
    assert figures(cut) == figures(whole)


def test_a_network_from_python_takes_the_keys_and_its_folder_repeats_it():
    ring = prodform.loss(nx.cycle_graph(4), demand=2, capacity=6, routes=2, reserve={(1, 0): 2})
    first = prodform.simulate(ring, 300, overflow=True, out="out")
    again = prodform.simulate("out/scenario.toml", 300)
    assert first.to_dict()["agents"] == again.to_dict()["agents"] and first.to_dict()["overflow"]
    other = prodform.simulate(ring, 300, overflow=True, reserve=0)
    assert first.to_dict()["agents"] != other.to_dict()["agents"]


def test_keys_that_play_no_part_are_warned_of():
    with pytest.warns(UserWarning, match="no class has a second route"):
        prodform.check("multirate", overflow=True)
    with pytest.warns(UserWarning, match="reserve plays no part"):
        prodform.check("routing", reserve=2)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"objective": "routing"}, "no shares to tune"),
        ({"objective": "capacity"}, "planned without overflow"),
        ({"share": 0.5, "engine": "replicas"}, "calls overflow"),
        ({"share": 0.5, "estimator": "sensing"}, "needs a product form"),
        ({"share": 0.5, "reserve": 1.5}, "whole number of circuits"),
        ({"share": 0.5, "reserve": {"l7": 1}}, "no link has this name"),
    ],
)
def test_what_cannot_go_with_overflow_is_refused(keywords, message):
    with pytest.raises(prodform.InputError, match=message):
        prodform.run(Overflow.triangle([4, 5, 3], [3, 2, 2]).settings, actors="none", **keywords)
