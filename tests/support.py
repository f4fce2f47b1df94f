"""Networks to test on, and exact answers by brute force that share no code with the package."""

import itertools
import math
import sys
import time
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import prodform

ROOT = Path(__file__).parents[1]
CASES = ROOT / "tests" / "cases"
COMMAND = [sys.executable, "-m", "prodform"]
SIX_LINKS = nx.Graph()
SIX_LINKS.add_nodes_from(range(1, 7))
SIX_LINKS.add_edges_from(divmod(pair, 10) for pair in (12, 15, 23, 24, 26, 34, 36, 45, 56))
SIX_SHARES = np.array([0.5, 0.2, 0.5, 0.3, 0.5, 0.3])


def generated(name, **args):
    return {"network": {"kind": "csma", "generator": name, "args": args}}


def loss_settings(capacities, classes):
    """`classes` holds (route, size, offered), with links by number."""
    return {
        "network": {
            "kind": "loss",
            "links": {f"l{i}": int(capacity) for i, capacity in enumerate(capacities)},
            "classes": {
                f"c{k}": {"route": [f"l{i}" for i in route], "size": size, "offered": offered}
                for k, (route, size, offered) in enumerate(classes)
            },
        }
    }


def random_loss(rng):
    capacities = rng.integers(3, 8, rng.integers(1, 4))
    classes = [
        (
            rng.permutation(len(capacities))[: rng.integers(1, len(capacities) + 1)].tolist(),
            int(rng.integers(1, 4)),
            float(rng.uniform(0.3, 4)),
        )
        for _ in range(rng.integers(2, 5))
    ]
    return capacities, classes


def usage_matrix(capacities, classes):
    return np.array(
        [[size * (i in route) for route, size, _ in classes] for i in range(len(capacities))]
    )


def csma_states(graph):
    cliques = [[], *nx.enumerate_all_cliques(nx.complement(graph))]
    return np.array([[node in clique for node in graph] for clique in cliques], float)


def law(A, b, r):
    weights = np.exp(A @ np.asarray(r) + b)
    return weights / weights.sum()


def csma_occupancy(graph, r):
    """By Z(G) = Z(G − v) + ν Z(G − v − its neighbours), remembering each subgraph."""
    nodes = list(graph)
    rate = dict(zip(nodes, np.exp(np.asarray(r)), strict=True))
    order = list(nx.utils.cuthill_mckee_ordering(graph))
    known = {frozenset(): 1.0}

    def partition(left):
        if left not in known:
            v = next(node for node in order if node in left)
            known[left] = partition(left - {v}) + rate[v] * partition(left - {v, *graph[v]})
        return known[left]

    whole = frozenset(nodes)
    return np.array([rate[v] * partition(whole - {v, *graph[v]}) for v in nodes]) / partition(whole)


def loss_occupancy(capacities, classes, r):
    usage = usage_matrix(capacities, classes)
    ranges = [range(min(capacities[i] for i in route) // size + 1) for route, size, _ in classes]
    states = np.array(list(itertools.product(*ranges)))
    states = states[(states @ usage.T <= capacities).all(axis=1)]
    log_factorial = np.array([math.lgamma(n + 1) for n in range(states.max() + 1)])
    return law(states, -log_factorial[states].sum(axis=1), r) @ states


def erlang_b(servers, load):
    blocking = 1.0
    for n in range(1, servers + 1):
        blocking = load * blocking / (n + load * blocking)
    return blocking


def assert_near(result, exact, standard_errors=4.5):
    errors = (np.asarray(result.occupancy) - exact) / (np.asarray(result.ci95) / 1.96)
    assert np.abs(errors).max() < standard_errors


def figures(document):
    """All that a result says, apart from how long it took and where it ran."""
    document = document if isinstance(document, dict) else document.to_dict()
    return {key: document[key] for key in document.keys() - {"seconds", "execution", "notes"}}


def unvetoed(source, out=None, resume=False, **keywords):
    """A run whose status comes from the stopping rule alone."""
    from prodform import tasks
    from prodform.api.keywords import scenario_from
    from prodform.runtime.placement import Placement

    scenario = scenario_from(source, keywords)
    return prodform.Result(tasks.tune(scenario, Placement("none"), out, resume, veto=False))


def with_long(cases, long):
    """The cases of a test, with those in `long` marked so."""
    return [pytest.param(case, marks=[pytest.mark.long] * (case in long)) for case in cases]


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def channel_occupancy(graph, channels, r):
    """Each link is silent, as 0, or on a channel that no neighbour is on."""
    states = np.array(list(itertools.product(range(channels + 1), repeat=len(graph))))
    for a, b in nx.convert_node_labels_to_integers(graph).edges:
        states = states[(states[:, a] == 0) | (states[:, a] != states[:, b])]
    return law(states > 0, 0, r) @ (states > 0)


def loss_blocking(capacities, classes):
    """By a table of the weight of each vector of busy circuits. A load may be 0."""
    usage, room = usage_matrix(capacities, classes).T, np.array(capacities) + 1
    weights = np.zeros(room)
    weights.flat[0] = 1
    for needs, (*_, load) in zip(usage, classes, strict=True):
        before, calls = weights.copy(), 1
        while (calls * needs < room).all():
            into = tuple(slice(n, None) for n in calls * needs)
            weights[into] += (
                before[tuple(map(slice, room - calls * needs))]
                * load**calls
                / math.factorial(calls)
            )
            calls += 1
    fitting = [weights[tuple(map(slice, np.maximum(room - needs, 0)))].sum() for needs in usage]
    return 1 - np.array(fitting) / weights.sum()


class Triangle:
    """Each pair of three nodes has a direct link, and a detour over the other two."""

    def __init__(self, capacities, loads):
        self.capacities, self.loads = list(map(int, capacities)), np.array(loads, float)
        self.routes = [[[k], [(k + 1) % 3, (k + 2) % 3]] for k in range(3)]
        self.settings = loss_settings(capacities, []) | {"objective": {"kind": "routing"}}
        self.settings["network"]["classes"] = {
            f"c{k}": {
                "routes": [[f"l{i}" for i in route] for route in own],
                "offered": self.loads[k],
            }
            for k, own in enumerate(self.routes)
        }

    def blocking(self, shares):
        """Both have a row per route, and a column per class."""
        loads = shares * self.loads
        classes = [(self.routes[k][way], 1, loads[way, k]) for way in range(2) for k in range(3)]
        return loss_blocking(self.capacities, classes).reshape(2, 3)

    def carried(self, shares):
        return (shares * self.loads * (1 - self.blocking(shares))).sum(axis=0)

    def is_wardrop(self, shares, tolerance, absolute):
        blocking = self.blocking(shares)
        best = blocking.min(axis=0)
        return (
            (shares * blocking).sum(axis=0) - best <= np.maximum(tolerance * best, absolute)
        ).all()


def of_routes(result, field):
    agents = result.to_dict()["agents"]
    return np.array([[route[field] for route in agent["routes"]] for agent in agents]).T


class Queues:
    """A random network of single, multiple and infinite servers. An open one is stable."""

    def __init__(self, rng, closed):
        count, self.customers = rng.integers(2, 5), int(rng.integers(2, 12)) if closed else None
        self.servers, arrivals = rng.choice([1, 1, 2, 3, np.inf], count), rng.uniform(0.2, 1, count)
        moves = rng.random((count, count)) * (rng.random((count, count)) < 0.6)
        moves += np.roll(np.eye(count), 1, axis=1)
        moves *= (1 if closed else 0.6) / moves.sum(axis=1, keepdims=True)
        balance = np.eye(count) - moves.T
        self.visits = np.linalg.solve(balance + closed, np.ones(count) if closed else arrivals)
        self.r = np.log(rng.uniform(0.2, 0.8, count) * np.minimum(self.servers, 3) / self.visits)
        stations = {
            k: {
                "servers": self.servers[k],
                "rate": np.exp(-self.r[k]),
                "next": dict(enumerate(moves[k])),
            }
            | ({} if closed else {"arrivals": arrivals[k]})
            for k in range(count)
        }
        self.settings = {
            "network": {"kind": "queueing", "customers": self.customers, "stations": stations}
        }

    def means(self, r):
        numbers = np.arange((self.customers or 3000) + 1)
        speeds = np.minimum(np.maximum(numbers, 1), self.servers[:, None])
        logs = np.outer(r + np.log(self.visits), numbers) - np.log(speeds).cumsum(axis=1)
        if not self.customers:
            return np.array([law(numbers[:, None], own, [0]) @ numbers for own in logs])
        states = np.array(list(itertools.product(numbers, repeat=len(r))))
        states = states[states.sum(axis=1) == self.customers]
        return law(states, logs[range(len(r)), states].sum(axis=1), 0 * r) @ states


def random_spins(rng):
    """A matrix of couplings of either sign, and the fields."""
    count = rng.integers(4, 9)
    upper = np.triu(rng.normal(0, 0.5, (count, count)) * (rng.random((count, count)) < 0.6), 1)
    return upper + upper.T, rng.normal(0, 0.5, count)


def spin_settings(couplings, path):
    np.savetxt(path, couplings, delimiter=",")
    return {"network": {"kind": "ising", "file": str(path), "coupling": "weight"}}


def spin_moments(couplings, fields):
    """Each site's mean, then that of each pair."""
    states = np.array(list(itertools.product([-1.0, 1.0], repeat=len(couplings))))
    chances = law(states, ((states @ couplings) * states).sum(axis=1) / 2, fields)
    products = (states.T * chances) @ states
    return np.concatenate([chances @ states, products[np.triu_indices(len(couplings), 1)]])


class HiddenPhase:
    """Cliques of links that tune, and groups of fixed links. Only links of one group are apart.

    Every fixed link conflicts with all that tune, so the first packings of the graph have none.
    """

    def __init__(self, cliques, size, groups):
        self.cliques, self.size, self.groups = cliques, size, groups
        tuned = nx.disjoint_union_all([nx.complete_graph(size)] * cliques)
        self.graph = nx.complete_multipartite_graph(len(tuned), *groups)
        self.graph.add_edges_from(tuned.edges)
        self.fixed = list(self.graph)[len(tuned) :]

    def occupancy(self, r):
        rates = np.exp(np.asarray(r))
        tuned, *groups = np.split(rates, np.cumsum([self.cliques * self.size, *self.groups[:-1]]))
        cliques = 1 + tuned.reshape(-1, self.size).sum(axis=1)
        weights = [cliques.prod(), *((1 + group).prod() for group in groups)]
        within = [tuned / cliques.repeat(self.size), *(group / (1 + group) for group in groups)]
        total = sum(weights) - len(groups)  # the empty state counts once
        return np.concatenate([w / total * own for w, own in zip(weights, within, strict=True)])


def classes_like(graph):
    """The loss network with the same states as these links."""
    routes = [[i for i, edge in enumerate(graph.edges) if node in edge] for node in graph]
    return loss_settings([1] * len(graph.edges), [(route, 1, 1) for route in routes])


def sparse_samples(sites, rows, rng):
    """Rows of 0 and 1, from a model with all couplings 1.5 / (sites − 1), and sites 1–3% up."""
    fields, per_neighbour = np.log(rng.uniform(0.01, 0.025, sites)), 6 / (sites - 1)
    up, total = np.zeros((sites, rows), int), np.zeros(rows, int)
    for site in [*range(sites)] * 20:
        total -= up[site]
        up[site] = rng.random(rows) < 1 / (1 + np.exp(-fields[site] - per_neighbour * total))
        total += up[site]
    return up.T


def bursty_samples(sites, rows, rng, bursts=0.02, in_a_burst=0.4, at_rest=0.01):
    """Rows of 0 and 1, from sites that are independent but for a common drive."""
    burst = rng.random((rows, 1)) < bursts
    return (rng.random((rows, sites)) < np.where(burst, in_a_burst, at_rest)).astype(int)
