"""Families of seeded random problems for the `promise` suite, each with an exact judge."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from numpy.random import Generator
from scipy.optimize import minimize_scalar
from scipy.special import gammaln
from support import (
    Queues,
    Triangle,
    channel_occupancy,
    csma_occupancy,
    erlang_b,
    law,
    loss_occupancy,
    loss_settings,
    random_loss,
    spin_moments,
)

import prodform
from benchmarks.common import Settings
from prodform.base.arrays import Floats

_PATIENCE = 3e6  # network time for problems that may never converge


class Problem(NamedTuple):
    source: Any
    keywords: Settings
    occupancy: Callable[[Floats], Floats]  # exact, at r; or that of the column below
    is_right: Callable[[Floats], bool]  # would `converged` at r be true?
    first: Settings | None = None  # keywords of an earlier run, which this one resumes
    sweeps: float | None = None  # its budget on `replicas`, in place of a share of its time
    columns: tuple[str, str] = "occupancy", "ci95"  # whose intervals are judged
    afterwards: Settings | None = None  # keywords of the network after its changes, if others


def _tolerance(rng: Generator) -> float:
    return float(rng.choice([0.03, 0.05, 0.1]))


def aimed(
    rng: Generator, source: Any, exact: Callable[[Floats], Floats], target: Floats, **more: Any
) -> Problem:
    tolerance = _tolerance(rng)
    allowed = np.maximum(tolerance * np.abs(target), more.get("absolute", 0))
    keywords = {"target": target, "tolerance": tolerance} | more
    return Problem(source, keywords, exact, lambda r: (np.abs(exact(r) - target) <= allowed).all())


def _graph(rng: Generator) -> nx.Graph:
    return nx.gnp_random_graph(rng.integers(2, 10), rng.uniform(0.2, 0.7), int(rng.integers(1e9)))


def _estimator(rng: Generator) -> Settings:
    return {"estimator": str(rng.choice(["occupancy", "sensing"]))}


def links(rng: Generator, lowest_r: float = -2, **more: Any) -> Problem:
    graph = _graph(rng)
    target = csma_occupancy(graph, rng.uniform(lowest_r, 1.5, len(graph)))
    source, more = prodform.csma(graph), _estimator(rng) | more
    return aimed(rng, source, lambda r: csma_occupancy(graph, r), target, **more)


def classes(rng: Generator, **more: Any) -> Problem:
    network = random_loss(rng)
    r = np.log([offered for *_, offered in network[1]]) - rng.uniform(0.3, 1, len(network[1]))
    source, target = loss_settings(*network), loss_occupancy(*network, r)
    more = _estimator(rng) | more
    return aimed(rng, source, lambda r: loss_occupancy(*network, r), target, **more)


def admission(rng: Generator) -> Problem:
    return classes(rng, admission=True)


def channels(rng: Generator) -> Problem:
    graph = nx.gnp_random_graph(rng.integers(2, 7), rng.uniform(0.4, 1), int(rng.integers(1e9)))
    exact = partial(channel_occupancy, graph, count := int(rng.integers(2, 4)))
    source, target = prodform.csma(graph, channels=count), exact(rng.uniform(-2, 1, len(graph)))
    return aimed(rng, source, exact, target, **_estimator(rng))


def fixed_agents(rng: Generator) -> Problem:
    """The first link holds its rate, and the last may be idle."""
    graph = _graph(rng)
    r = rng.uniform(-2, 1.5, len(graph))
    idle = (np.arange(len(r)) == len(r) - 1) & (len(r) > 2) & (rng.random() < 0.5)
    target, tolerance = csma_occupancy(graph, np.where(idle, -np.inf, r)), _tolerance(rng)

    def exact(r: Floats) -> Floats:
        return csma_occupancy(graph, np.where(idle, -np.inf, r))

    keywords = {"target": target, "fixed": [0], "start": {0: r[0]}, "tolerance": tolerance}
    return Problem(
        prodform.csma(graph), keywords | _estimator(rng), exact,
        lambda r: (np.abs(exact(r) - target) <= tolerance * target)[1:].all(),
    )  # fmt: skip


def routing(rng: Generator) -> Problem:
    capacities = rng.integers(3, 12, 3)
    triangle, tolerance = (
        Triangle(capacities, capacities * rng.uniform(0.1, 1.1, 3)),
        _tolerance(rng),
    )
    is_right = partial(triangle.is_wardrop, tolerance=tolerance, absolute=0.001)
    return Problem(triangle.settings, {"tolerance": tolerance}, triangle.carried, is_right)


def utility(rng: Generator) -> Problem:
    source, keywords, exact, *_ = (links if rng.random() < 0.5 else classes)(rng)
    fairness, beta = float(rng.choice([1, 2])), rng.uniform(0.05, 0.3)
    del keywords["target"]
    keywords |= {"objective": "utility", "fairness": fairness, "beta": beta}

    def is_right(r: Floats) -> bool:
        return np.abs(exact(r) / (beta / r) ** (1 / fairness) - 1).max() <= keywords["tolerance"]

    return Problem(source, keywords, exact, is_right)


def heavy_tails(rng: Generator) -> Problem:
    holding = {"lognormal_cv": rng.uniform(2, 10)}
    return (links if rng.random() < 0.5 else classes)(rng, holding=holding, time=10 * _PATIENCE)


def rare_events(rng: Generator) -> Problem:
    return links(rng, lowest_r=-9, time=10 ** rng.uniform(4, 7.5))


def two_phases(rng: Generator) -> Problem:
    """Two sides that shut each other out, as links or as classes on links of one circuit."""
    graph = nx.complete_bipartite_graph(*rng.integers(3, 8, 2))
    source, sides = prodform.csma(graph), np.array([side for _, side in graph.nodes("bipartite")])
    if rng.random() < 0.3:
        routes = [[i for i, edge in enumerate(graph.edges) if node in edge] for node in graph]
        source = loss_settings([1] * len(graph.edges), [(route, 1, None) for route in routes])
    share = rng.uniform(0.15, 0.85)
    target = rng.uniform(0.6, 0.95) * np.where(sides, share, 1 - share)
    return aimed(rng, source, lambda r: csma_occupancy(graph, r), target, time=_PATIENCE)


def _form(A: Floats, b: Floats, moves: Any = None) -> Settings:
    return {"network": {"kind": "product-form", "A": A, "b": b, "moves": moves}}


def product_form(rng: Generator) -> Problem:
    states, columns = rng.integers(5, 30), rng.integers(1, 4)
    A, b = rng.integers(-2, 4, (states, columns)), rng.normal(size=states)
    A[0], A[1] = -2, 3  # no column is constant
    target = law(A, b, rng.uniform(-0.5, 0.5, columns)) @ A
    return aimed(rng, _form(A, b), lambda r: law(A, b, r) @ A, target, absolute=0.02)


def ferromagnet(rng: Generator) -> Problem:
    """Spins that are all coupled. The state is the number that are up."""
    spins, coupling = int(rng.integers(20, 200)), rng.uniform(0.6, 1.6)
    up = np.arange(spins + 1)
    b = -gammaln(up + 1) - gammaln(spins - up + 1) + coupling * (2 * up - spins) ** 2 / (2 * spins)
    A, b, moves = up[:, None], b - b.max(), np.column_stack([up[:-1], up[1:]])
    target = np.array([rng.uniform(0.55, 0.95) * spins])
    return aimed(rng, _form(A, b, moves), lambda r: law(A, b, r) @ A, target, time=_PATIENCE)


def queues(rng: Generator) -> Problem:
    """Open or closed, at times with the first station fixed."""
    network = Queues(rng, closed=rng.random() < 0.6)
    fixed = (np.arange(len(network.r)) == 0) & (rng.random() < 0.5)
    target, tolerance = (
        network.means(network.r - ~fixed * rng.uniform(0, 1.5, len(fixed))),
        _tolerance(rng),
    )
    keywords = {"target": target, "tolerance": tolerance, "fixed": np.flatnonzero(fixed)}
    return Problem(
        network.settings, keywords, network.means,
        lambda r: (np.abs(network.means(r) / target - 1) <= tolerance)[~fixed].all(),
    )  # fmt: skip


def _coupled(rng: Generator, graph: nx.Graph, coupling: float, **more: Any) -> Problem:
    def exact(r: Floats) -> Floats:
        return spin_moments(coupling * nx.to_numpy_array(graph), r)[: len(graph)]

    network = {
        "kind": "ising",
        "nodes": list(graph),
        "edges": list(graph.edges),
        "coupling": coupling,
    }
    target = exact(rng.normal(0, 0.3, len(graph)))
    return aimed(rng, {"network": network}, exact, target, absolute=0.01, **more)


def spins(rng: Generator) -> Problem:
    return _coupled(rng, _graph(rng), rng.uniform(-0.6, 0.4))


def ordered_spins(rng: Generator) -> Problem:
    """All are coupled, so strongly that they seldom turn over."""
    sites = int(rng.integers(6, 12))
    return _coupled(
        rng, nx.complete_graph(sites), rng.uniform(1.1, 2.5) / sites, time=10 * _PATIENCE
    )


def fitted_spins(rng: Generator) -> Problem:
    """Samples share a hidden cause, and are so few that some pairs may lack a combination."""
    sites, rows = rng.integers(3, 9), rng.integers(20, 200)
    samples = np.sign(
        rng.normal(size=(rows, 1)) * rng.normal(size=sites) + rng.normal(size=(rows, sites))
    )
    upper = np.triu_indices(sites, 1)

    def exact(r: Floats) -> Floats:
        couplings = np.zeros((sites, sites))
        couplings[upper] = r[sites:]
        return spin_moments(couplings + couplings.T, r[:sites])

    target = np.concatenate([samples.mean(axis=0), (samples.T @ samples / rows)[upper]])
    problem = aimed(rng, {"network": {"kind": "ising"}}, exact, target, absolute=0.01)
    return problem._replace(keywords=problem.keywords | {"target": None, "data": samples})


def _erlang(rng: Generator, servers: int, arrivals: float, price: float) -> Problem:
    def cost(log_rate: float) -> float:
        return erlang_b(servers, arrivals / math.exp(log_rate)) + price * math.exp(log_rate)

    def occupancy(r: Floats) -> Floats:
        return arrivals / r * (1 - erlang_b(servers, arrivals / r))

    found = minimize_scalar(cost, bounds=np.log([0.1, 20]), options={"xatol": 1e-8})
    best, tolerance = math.exp(found.x), _tolerance(rng)
    source = {"network": {"kind": "erlang", "servers": servers, "arrival_rate": arrivals}}
    keywords = {"cost": [0, price], "bounds": (0.1, 20), "tolerance": tolerance}
    keywords["time"] = 10 * _PATIENCE / arrivals
    return Problem(source, keywords, occupancy, lambda r: abs(r[0] / best - 1) <= tolerance)


def erlang(rng: Generator) -> Problem:
    servers = int(rng.integers(2, 60))
    arrivals = servers * rng.uniform(0.5, 2)
    return _erlang(rng, servers, arrivals, servers / arrivals * rng.uniform(0.05, 0.5))


def erlang_rare(rng: Generator) -> Problem:
    servers = int(rng.integers(20, 250))
    return _erlang(rng, servers, servers * rng.uniform(0.3, 1), 10 ** rng.uniform(-6, -2))


def erlang_flat(rng: Generator) -> Problem:
    """Under overload blocking falls at nearly servers / arrivals, and the cost rises as fast."""
    servers = int(rng.integers(5, 40))
    arrivals = servers * rng.uniform(2, 6)
    return _erlang(rng, servers, arrivals, servers / arrivals * (1 - 10 ** rng.uniform(-3, -1)))


class BlockingGoal(prodform.Objective):
    """Take as much load as keeps blocking at `goal`. It gives no scale and no gain."""

    def __init__(self, goal: Any) -> None:
        self.goal = goal

    def gradient(self, seen: prodform.Reading, r: Floats) -> Floats:
        return seen.blocking - self.goal


class ShareGoal(BlockingGoal):
    def gradient(self, seen: prodform.Reading, r: Floats) -> Floats:
        return 7 * (seen.occupancy - self.goal)


def _rooted(
    rng: Generator, source: Any, objective: prodform.Objective, exact: Callable[[Floats], Floats],
    gradient: Callable[[Floats], Floats],
) -> Problem:  # fmt: skip
    tolerance = _tolerance(rng)

    def is_right(r: Floats) -> bool:
        return all(
            gradient(r - math.log1p(tolerance) * own) @ own
            <= 0
            <= gradient(r - math.log1p(-tolerance) * own) @ own
            for own in np.eye(len(r))
        )

    return Problem(source, {"objective": objective, "tolerance": tolerance}, exact, is_right)


def own_gradient(rng: Generator) -> Problem:
    if rng.random() < 0.5:
        source, keywords, exact, *_ = links(rng, lowest_r=-1)
        goal = keywords["target"]
        return _rooted(rng, source, ShareGoal(goal), exact, lambda r: exact(r) - goal)
    circuits, goal = int(rng.integers(2, 100)), 10 ** rng.uniform(-3, -0.7)

    def blocking(r: Floats) -> Floats:
        return erlang_b(circuits, np.exp(r))

    def carried(r: Floats) -> Floats:
        return np.exp(r) * (1 - blocking(r))

    source = loss_settings([circuits], [([0], 1, None)])
    return _rooted(rng, source, BlockingGoal(goal), carried, lambda r: blocking(r) - goal)


def gradient_of_the_law(rng: Generator) -> Problem:
    A, b = np.array([[0, 0], [1, 0], [0, 1], [1, 1]]), rng.normal(size=4)
    wanted, tolerance = rng.dirichlet([3] * 4), _tolerance(rng) / 5
    gradient = prodform.chain_rule(A, lambda pi: 10 * (pi - wanted), lambda r: 0.2 * r)
    return Problem(
        _form(A, b),
        {"objective": gradient, "tolerance": tolerance},
        lambda r: law(A, b, r) @ A,
        lambda r: np.abs(gradient(law(A, b, r), r)).max() <= tolerance,
    )


class Wish(BlockingGoal):
    def target(self, r: Floats) -> Floats:
        return self.goal

    gradient = prodform.Objective.gradient


def resumes(rng: Generator) -> Problem:
    """After a looser tolerance, a cut, another objective, or a stop short of a change."""
    problem = links(rng)
    keywords, target = problem.keywords, problem.keywords["target"]
    other = target * rng.uniform(0.3, 0.9)
    match rng.integers(4):
        case 0:
            first = keywords | {"tolerance": 0.2}
        case 1:
            first = keywords | {"time": 10 ** rng.uniform(3, 5)}
        case 2:
            keywords = keywords | {"target": None, "objective": Wish(target)}
            first = keywords | {"objective": Wish(other)}
        case _:
            keywords = keywords | {"target": other, "changes": [{"at": 5e5, "target": target}]}
            first = keywords | {"time": 4e5}
    return problem._replace(keywords=keywords, first=first)


FAMILIES: dict[str, Callable[[Generator], Problem]] = {
    "Links": links,
    "Classes": classes,
    "Admission": admission,
    "Utility": utility,
    "Channels": channels,
    "Fixed agents": fixed_agents,
    "Routing": routing,
    "Product forms": product_form,
    "Queues": queues,
    "Erlang": erlang,
    "Own gradient": own_gradient,
    "Gradient of the law": gradient_of_the_law,
    "Resumes": resumes,
    "Heavy tails": heavy_tails,
    "Rare events": rare_events,
    "Two phases": two_phases,
    "Ferromagnets": ferromagnet,
    "Erlang, rare blocking": erlang_rare,
    "Erlang, flat cost": erlang_flat,
    "Spins": spins,
    "Fitted spins": fitted_spins,
    "Ordered spins": ordered_spins,
}
ON_EVENTS = tuple(family for family in FAMILIES if "spins" not in family.lower())
# Holding times play no part in the engine `replicas`, and the other kinds do not have it.
ON_REPLICAS = (
    "Links",
    "Classes",
    "Admission",
    "Utility",
    "Channels",
    "Fixed agents",
    "Routing",
    "Own gradient",
    "Resumes",
    "Rare events",
    "Two phases",
    "Spins",
    "Fitted spins",
    "Ordered spins",
)
