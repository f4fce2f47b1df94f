"""Open and closed queueing networks."""

import networkx as nx
import numpy as np
import pytest
from support import Queues, assert_near

import prodform
from prodform.kinds.queueing import events_kernel, formulas
from prodform.medium import streams, tournament

CYCLE = {"a": {"next": {"b": 1}}, "b": {"rate": 2, "next": {"a": 1}}}
LINE = {"a": {"arrivals": 3, "rate": 4, "next": {"b": 0.5}}, "b": {"rate": 2}}
TERMINALS = {
    "a": {"rate": 300, "next": {"b": 1}},
    "b": {"servers": np.inf, "rate": 0.1, "next": {"a": 1}},
}
CLOSED = pytest.mark.parametrize("closed", [True, False])


def queueing(stations, customers=None):
    return {"network": {"kind": "queueing", "customers": customers, "stations": stations}}


def test_known_values():
    cycle = prodform.solve(queueing(CYCLE, 3), fixed=True).to_frame()
    assert list(cycle.occupancy) == pytest.approx([34 / 15, 11 / 15])
    assert list(cycle.throughput) == pytest.approx([14 / 15] * 2)
    assert list(cycle.utilisation) == pytest.approx([14 / 15, 7 / 15])
    assert list(cycle.rate) == pytest.approx([1, 2])
    line = prodform.solve(queueing(LINE), fixed=True).to_frame()
    assert [*line.occupancy, *line.throughput] == pytest.approx([3, 3, 3, 1.5])


@CLOSED
@pytest.mark.parametrize("seed", range(8))
def test_solve_and_simulate_agree_with_sums_over_states(seed, closed):
    queues = Queues(np.random.default_rng(seed), closed)
    exact, found = queues.means(queues.r), prodform.solve(queues.settings, fixed=True)
    assert np.asarray(found.occupancy) == pytest.approx(exact, rel=1e-9)
    measured = prodform.simulate(queues.settings, 5e4)
    assert_near(measured, exact)
    assert list(measured.to_frame().throughput) == pytest.approx(
        list(found.to_frame().throughput), rel=0.05
    )


@CLOSED
@pytest.mark.parametrize("seed", range(20))
def test_solve_agrees_with_line_solver(seed, closed):
    api = pytest.importorskip("line_solver.api", reason="needs the extra `peers`")
    queues = Queues(np.random.default_rng(seed), closed)
    found, demands = (
        prodform.solve(queues.settings, fixed=True).to_frame(),
        queues.visits * np.exp(queues.r),
    )
    if closed:
        speeds = np.minimum(np.arange(1.0, queues.customers + 1), queues.servers[:, None])
        flow, means = api.pfqn.pfqn_mvald(
            demands[:, None], np.array([queues.customers]), np.zeros(1), speeds
        )[:2]
    else:
        flow, means = (
            1,
            [
                api.qsys.qsys_mmk(a, 1, int(min(s, 60)))["L"]
                for a, s in zip(demands, queues.servers, strict=True)
            ],
        )
    assert list(found.occupancy) == pytest.approx(np.ravel(means), rel=1e-9)
    assert list(found.throughput) == pytest.approx(np.ravel(flow * queues.visits), rel=1e-9)


def test_ten_thousand_customers_are_calculated_stably():
    rates, means = np.array([1, 1.0003, 900, 1e-3]), np.zeros(4)
    for customers in range(1, 10_001):  # mean value analysis, with the last as a delay
        waits = (1 + means * [1, 1, 1, 0]) / rates
        means = customers * waits / waits.sum()
    stations = {k: {"rate": rate, "next": {(k + 1) % 4: 1}} for k, rate in enumerate(rates)}
    stations[3]["servers"] = "infinite"
    found = prodform.solve(queueing(stations, 10_000), fixed=True)
    assert np.asarray(found.occupancy) == pytest.approx(means, rel=1e-9)
    stations[1]["servers"], targets = 60, [3000, 5999.5, 0.5, 1000]
    best = prodform.solve(queueing(stations, 10_000), target=targets)
    assert np.asarray(best.occupancy) == pytest.approx(targets, rel=1e-8)


@CLOSED
@pytest.mark.parametrize("seed", range(4))
def test_a_run_reaches_the_exact_optimum(seed, closed):
    queues = Queues(rng := np.random.default_rng(seed), closed)
    targets = queues.means(queues.r - rng.uniform(0, 1, len(queues.r)))
    tuned = prodform.run(queues.settings, target=targets, tolerance=0.05, actors="none")
    best = prodform.solve(queues.settings, target=targets)
    assert tuned.status == "converged"
    assert queues.means(np.asarray(tuned.r)) == pytest.approx(targets, rel=0.05)
    assert queues.means(np.asarray(best.r)) == pytest.approx(targets, rel=1e-8)
    assert list(tuned.to_frame().throughput) == pytest.approx(
        list(best.to_frame().throughput), rel=0.1
    )
    if closed:
        assert [np.mean(list(own.r.values())) for own in (tuned, best)] == pytest.approx(
            [queues.r.mean()] * 2
        )
        assert "only the ratios of the rates matter" in tuned.to_dict()["notes"][0]


@pytest.mark.parametrize(
    ("source", "keywords"),
    [
        (queueing(TERMINALS, 1000), {"target": {"a": 500}, "fixed": ["b"]}),
        (queueing({"a": {"arrivals": 100}}), {"target": 10}),
    ],
    ids=["saturated", "overloaded at first"],
)  # fmt: skip
def test_a_start_that_is_far_off_is_overcome(source, keywords):
    tuned = prodform.run(source, tolerance=0.1, actors="none", **keywords)
    exact = prodform.solve(source, fixed=True, start=tuned.r).occupancy["a"]
    assert (tuned.status, exact) == ("converged", pytest.approx(tuned.target["a"], rel=0.1))


def test_customers_of_a_graph_walk_at_random():
    star = {"network": {"kind": "queueing", "customers": 8, "edges": list(nx.star_graph(3).edges)}}
    assert list(prodform.solve(star, target=2).rate.values()) == pytest.approx(
        np.array([3, 1, 1, 1]) / 3**0.25
    )


def test_restarts_are_draws_of_the_stationary_law():
    queues, rng = Queues(np.random.default_rng(3), closed=True), np.random.default_rng(0)
    demands = queues.visits * np.exp(queues.r)
    draws = np.array(
        [formulas.closed_draw(queues.customers, demands, queues.servers, rng) for _ in range(1000)]
    )
    assert (draws.sum(axis=1) == queues.customers).all()
    assert (
        np.abs(draws.mean(axis=0) - queues.means(queues.r)) < 4.5 * draws.std(axis=0) / 1000**0.5
    ).all()


def test_the_kernel_follows_the_path_of_a_plain_simulator():
    service, arrivals, servers = np.array([[3, 1], [1, 0], [1e9, 2e9]]) / 1e9
    onward, length = [[(0.2, 0), (0.7, 1)], [(0.4, 0)]], 10**12
    stations, instants = np.zeros(2, events_kernel.STATION), np.zeros(2, np.int64)
    stations["service"], stations["arrivals"], stations["servers"] = service, arrivals, servers
    events_kernel.open_period(stations, np.array([5, 6], np.uint64), 1, instants)
    moves = events_kernel.Moves(
        np.array([0, 2, 3], np.uint32), np.array([0, 1, 0], np.int32), np.array([0.2, 0.7, 0.4])
    )
    events_kernel.advance(stations, moves, tournament.tree_of(instants), length, length)
    counts, areas, then = np.zeros(2), np.zeros(2), 0

    def rate(i):
        return min(counts[i], servers[i]) * service[i] + arrivals[i]

    while (now := instants.min()) < length:
        areas, then, i = areas + counts * (now - then), now, int(instants.argmin())
        bits, before = np.uint64(streams.draw(stations["key"][i], now)), [rate(0), rate(1)]
        level, j = streams.uniform(bits >> np.uint64(32)) * rate(i) - arrivals[i], i
        if level > 0:
            j = next(
                (to for upto, to in onward[i] if level / (rate(i) - arrivals[i]) <= upto), None
            )
            counts[i] -= 1
        if j is not None:
            counts[j] += 1
        for k in (k for k in range(2) if k == i or rate(k) != before[k]):
            bits = np.uint64(streams.draw(stations["key"][k], now))
            instants[k] = now + streams.gap_ticks(bits, 1 / rate(k) if rate(k) else np.inf)
    assert stations["served"].min() > 500 and list(stations["count"]) == list(counts)
    assert stations["area"] == pytest.approx(areas + counts * (length - then))


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("agents.fixed=[] objective.target=3", "add up to 9, but must add up to the 12 customers"),
        ("objective.target=6", "leaves none of the 12 customers"),
        ("objective.target.cpu=12", "below the 12 customers"),
        ("network.stations.cpu.next={disk=1}", "no customer gets from cpu to think"),
        ("network.stations.disk.next={disk=1}", "gets back to cpu from disk"),
        ("network.stations.disk.next={cpu=0.5}", "sum to 0.5, and must to 1"),
        ("network.stations.disk.next={gpu=1}", "did you mean 'cpu'"),
        ("network.stations.disk.arrivals=1", "a closed network has none"),
        ("network.stations.disk.servers=many", 'or "infinite"'),
        ("network.holding=deterministic", "does not use this"),
        ("medium.engine=replicas", "no such engine"),
    ],
)
def test_check_explains_a_closed_network_that_cannot_work(setting, cause, cli):
    ran = cli("check", "queueing", *(word for own in setting.split() for word in ("--set", own)))
    assert ran.status == 2 and cause in ran.out + ran.err


def test_check_explains_an_open_network_that_cannot_work(cli, write):
    text = '[network]\nkind = "queueing"\n[network.stations]\n'
    text += "a = { arrivals = 3, rate = 4, next.b = 1 }\n"
    write("s.toml", text + "b = { rate = 2 }\n")
    for command in (["check"], ["solve", "--fixed"], ["simulate", "--time", 10]):
        ran = cli(*command, "s.toml")
        assert ran.status == 2 and "unstable at b: b gets 3 customers" in ran.out + ran.err
    tunable = cli("check", "s.toml", "--set", "objective.target=1")
    assert tunable.status == 0 and "until it is tuned" in tunable.out
    assert (
        cli("run", "s.toml", "--set", "objective.target=1", "--set", 'agents.fixed=["b"]').status
        == 2
    )
    assert "nobody ever leaves" in cli("check", write("s.toml", text + "b.next.a = 1")).err
    assert "nobody arrives at c" in cli("check", write("s.toml", text + "b = {}\nc = {}")).err


def test_a_queue_that_the_bounds_leave_unstable_has_no_mean():
    source = queueing({"a": {"arrivals": 1}})
    with pytest.warns(UserWarning, match="unstable at a|bounds"):
        best, found = (
            task(source, target=2, bounds=[1, 2]) for task in (prodform.solve, prodform.check)
        )
    assert best.status == "not-converged" and np.isnan(best.occupancy["a"])
    assert "need r beyond the bounds" in str(found["notes"])
    assert prodform.solve(queueing({"a": {"arrivals": 1e-7}}), target=1).rate["a"] == pytest.approx(
        2e-7
    )


def test_noise_does_not_slow_a_closed_network_down():
    """Its scale is free, so any bias in the steps would add up."""
    graph = {
        "network": {
            "kind": "queueing",
            "customers": 200,
            "generator": "networkx.random_regular_graph",
            "args": {"d": 4, "n": 100},
        }
    }
    history = prodform.run(graph, target=2, epochs=80, tolerance=0, actors="none").history
    speed = history.transitions.diff() / history.period
    assert speed.iloc[-1] == pytest.approx(100 * 2 / 3, rel=0.2)
