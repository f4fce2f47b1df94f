"""Whether finite rates can meet the targets: quick tests first, then an LP while time allows.

Targets are feasible when they lie strictly inside the convex hull of the network's states.
"""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from prodform.agents.objective import Target
from prodform.analysis.constraints import Constraints, constraints_of
from prodform.analysis.stretch import ROUNDING, stretch, stretch_from_centre
from prodform.base.arrays import Flags, Floats, Ints, groups
from prodform.config.scenario import Scenario
from prodform.errors import listing
from prodform.topology.networks import Csma, Loss, Network, ProductForm
from prodform.topology.partition import loss_components

_EDGE = 1 + 1e-9  # targets on the very edge would need infinite rates
_LARGEST_LP = 2000  # agents
_MOST_CLIQUE_SEEDS = 20_000


class Verdict(NamedTuple):
    feasible: bool | None
    reason: str
    at_fault: list[str] = []  # noqa: RUF012  (never changed)
    factor: float | None = None  # the targets must be multiplied by less than this


_FEASIBLE = Verdict(True, "some mixture of the network's states exceeds every target")
_UNKNOWN = Verdict(None, "the quick tests find no fault, but an exact test would take too long")


def _infeasible(network: Network, agents: Ints, factor: float, fault: str) -> Verdict:
    names = [network.names[agent] for agent in agents]
    remedy = f"multiply their targets by less than {factor:.4g}"
    remedy = remedy if factor else "switch them off, or give them room"
    return Verdict(False, f"{fault.replace('{}', listing(names, 12), 1)}; {remedy}", names, factor)


def assess(scenario: Scenario, seconds: float) -> Verdict:
    """Every stage between changes must be feasible."""
    deadline, verdict = time.monotonic() + seconds, _FEASIBLE
    for (since, objective, on), now in zip(
        scenario.brief.goals, scenario.physics.history, strict=True
    ):
        network = scenario.network
        if not isinstance(objective, Target):
            if scenario.has_objective:
                return Verdict(True, "this objective sets no targets, so none can be out of reach")
            return Verdict(None, "there is no objective")
        gamma = objective.gamma * on
        if isinstance(network, Csma):
            found = _links(network, gamma, deadline)
        elif isinstance(network, Loss):
            assert now.capacity is not None
            offered = network.offered * now.base_rate * now.holding if scenario.admission else None
            found = _classes(replace(network, capacity=now.capacity), gamma, offered, deadline)
        else:
            assert isinstance(network, ProductForm)
            found = _listed(network, gamma, deadline)
        if found.feasible is False:
            return found._replace(reason=f"from time {since:g}, " * (since > 0) + found.reason)
        verdict = verdict if found.feasible else found
    return verdict


def _listed(network: ProductForm, gamma: Floats, deadline: float) -> Verdict:
    found = stretch_from_centre(network.A, gamma, deadline)
    if found.at_most > 1 + ROUNDING:
        return _FEASIBLE if found.at_least > 1 else _UNKNOWN
    names = [network.names[agent] for agent in found.binding]
    reason = (
        f"no law that visits every state gives columns {listing(names)} these means; multiply "
        f"their distance from the mean of A's rows by less than {found.at_most:.4g}"
    )
    return Verdict(False, reason, names, found.at_most)


def _by_lp(
    network: Csma | Loss, gamma: Floats, parts: list[Ints], known: Verdict, deadline: float
) -> Verdict:
    """Settle each part exactly. `known` is what the quick tests found."""
    small = [agents for agents in parts if len(agents) <= _LARGEST_LP]
    proven = len(small) == len(parts)
    whole: Constraints | None = None
    for agents in small:
        if time.monotonic() > deadline:
            return known
        whole = whole or constraints_of(network)
        found = stretch(whole.among(agents), gamma[agents], deadline)
        proven &= found.at_least > 1 + ROUNDING
        if found.at_most < (1 + ROUNDING if known.factor is None else known.factor - 1e-6):
            fault = "no mixture of the states that the network allows serves {} at once"
            known = _infeasible(network, agents[found.binding], found.at_most, fault)
    return _FEASIBLE if proven and known.feasible is None else known


def _classes(network: Loss, gamma: Floats, offered: Floats | None, deadline: float) -> Verdict:
    on = gamma > 0
    if offered is not None and len(short := np.flatnonzero(gamma > offered * _EDGE)):
        fault = "{} cannot reach their targets with the load on offer"
        return _infeasible(network, short, float((offered[short] / gamma[short]).min()), fault)
    if (network.link_load(np.floor(gamma) + on) <= network.capacity).all():
        return _FEASIBLE
    load, known = network.link_load(gamma), _UNKNOWN
    room = np.divide(network.capacity, load, out=np.full(len(load), np.inf), where=load > 0)
    if room[link := int(np.argmin(room))] < _EDGE:
        users = network.owners[(network.route == link) & on[network.owners]]
        held = f"link {network.links[link]} holds {network.capacity[link]:,}"
        fault = f"the targets of {{}} need {load[link]:.6g} circuits, and {held}"
        known = _infeasible(network, users, float(room[link]), fault)
        if not room[link]:
            return known
    parts = [agents[on[agents]] for agents in groups(loss_components(network))]
    return _by_lp(network, gamma, [part for part in parts if len(part)], known, deadline)


def _core(network: Csma, gamma: Floats) -> Flags:
    """Drop links that fit even if all their neighbours are active at different times."""
    tails = np.repeat(np.arange(len(network)), network.degree)
    core = gamma > 0
    for _ in range(50):
        # In a random order, each link comes before all its neighbours with chance 1/(degree + 1).
        degree = np.bincount(tails, core[network.neighbours], len(gamma))
        if (gamma * (degree + 1) * _EDGE < 1)[core].all():
            return np.zeros_like(core)
        crowd = gamma + np.bincount(tails, (gamma * core)[network.neighbours], len(gamma))
        if not (easy := core & (crowd * _EDGE < 1)).any():
            break
        core &= ~easy
    return core


def _heavy_cliques(network: Csma, gamma: Floats, deadline: float) -> Iterator[Ints]:
    edges = network.edges()
    weights = gamma[edges].sum(axis=1)
    yield edges[np.argmax(weights)]
    crowd = gamma + network.adjacency() @ gamma
    for seed in np.argsort(-crowd)[:_MOST_CLIQUE_SEEDS]:
        if time.monotonic() > deadline:
            return
        clique, candidates = [], np.array([seed])
        while len(candidates):
            clique.append(link := candidates[np.argmax(gamma[candidates])])
            around = network.neighbours[network.first[link] : network.first[link + 1]]
            candidates = around if len(clique) == 1 else np.intersect1d(candidates, around, True)
        yield np.sort(clique)


def _odd_components(network: Csma, core: Ints) -> list[Ints]:
    """Those with an odd cycle. Elsewhere it is enough that no edge is overloaded."""
    from scipy.sparse import block_array
    from scipy.sparse.csgraph import connected_components

    graph = network.adjacency()[core][:, core]
    doubled = connected_components(block_array([[None, graph], [graph, None]]))[1]
    odd = np.flatnonzero(doubled[: len(core)] == doubled[len(core) :])
    return [core[odd[part]] for part in groups(doubled[odd])] if len(odd) else []


def _links(network: Csma, gamma: Floats, deadline: float) -> Verdict:
    core = _core(network, gamma)
    if not core.any():
        return _FEASIBLE
    gamma = gamma * core
    cliques = _heavy_cliques(network, gamma, (time.monotonic() + deadline) / 2)
    parts = _odd_components(network, np.flatnonzero(core))
    clique = max(cliques, key=lambda links: gamma[links].sum()) if parts else next(cliques)
    known = _UNKNOWN
    if (total := float(gamma[clique].sum())) * _EDGE > 1:
        fault = f"the clique {{}} has targets that sum to {total:.4g}, yet one sends at a time"
        known = _infeasible(network, clique[core[clique]], 1 / total, fault)
    return _by_lp(network, gamma, parts, known, deadline)
