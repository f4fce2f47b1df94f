"""What the links of a loss network cannot carry."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from prodform.base.arrays import Flags, Floats, Ints, groups
from prodform.exact.feasibility import (
    EDGE,
    FEASIBLE,
    UNKNOWN,
    Feasibility,
    Headroom,
    by_lp,
    infeasible,
    narrowed_by_lp,
    surely_fitting,
)
from prodform.kinds.loss.exact import constraints_of
from prodform.kinds.loss.medium import under
from prodform.medium.protocol import Conditions
from prodform.problem.limits import Limits
from prodform.problem.population import Aims
from prodform.topology.networks import RoutedCalls
from prodform.topology.outages import still_up
from prodform.topology.partition import loss_components


@dataclass(frozen=True)
class CallLimits(Limits):
    """The limits that the capacities set."""

    network: RoutedCalls

    def feasibility(self, aims: Aims, now: Conditions, deadline: float) -> Feasibility:
        """Test the targets against the fullest link, and then by a linear programme."""
        return _assess(under(self.network, now), aims.targets, deadline)

    def headroom(self, targets: Floats, now: Conditions, deadline: float) -> Headroom:
        """Return the factor by which feasible targets could grow."""
        return _headroom(under(self.network, now), targets, deadline)

    def instability(self, r: Floats, among: Flags | None = None) -> Feasibility | None:
        """Refuse capacities that were given only as a base, and cannot carry calls as they are."""
        if self.network.too_small and (among is None or among.all()):
            return Feasibility(False, self.network.too_small)
        return None

    def single_failures(self) -> list[str]:
        """Return a name for each link that is not out already, or for each pair under `duplex`."""
        return [self.network.links[link] for link in still_up(self.network)]


def _fits_rounded_up(network: RoutedCalls, gamma: Floats) -> bool:
    return bool((network.link_load(np.floor(gamma) + (gamma > 0)) <= network.capacity).all())


def _fullest_link(network: RoutedCalls, gamma: Floats) -> tuple[int, float, Ints]:
    """The link, its capacity / the targets that cross it, and the classes behind those."""
    load = network.link_load(gamma)
    room = np.divide(network.capacity, load, out=np.full(len(load), np.inf), where=load > 0)
    link, owners = int(np.argmin(room)), network.owners
    return link, float(room[link]), owners[(network.route == link) & (gamma > 0)[owners]]


def _parts(network: RoutedCalls, gamma: Floats) -> list[Ints]:
    aiming = (part[gamma[part] > 0] for part in groups(loss_components(network)))
    return [part for part in aiming if len(part)]


def _assess(network: RoutedCalls, gamma: Floats, deadline: float) -> Feasibility:
    """Return whether some mixture of the network's states exceeds the targets γ."""
    if _fits_rounded_up(network, gamma):
        return FEASIBLE
    (link, room, users), known = _fullest_link(network, gamma), UNKNOWN
    if room < EDGE:
        held = f"link {network.links[link]} holds {network.capacity[link]:,}"
        need = network.link_load(gamma)[link]
        known = infeasible(
            network, users, room, f"the targets of {{}} need {need:.6g} circuits, and {held}"
        )
        if not room:
            return known
    parts = _parts(network, gamma)
    return by_lp(network, partial(constraints_of, network), gamma, parts, known, deadline)


def _headroom(network: RoutedCalls, gamma: Floats, deadline: float) -> Headroom:
    """Return bounds on the factor by which the feasible targets γ could grow."""
    link, room, users = _fullest_link(network, gamma)
    least = surely_fitting(lambda factor: _fits_rounded_up(network, factor * gamma), room)
    known = Headroom(
        least, room, [network.names[k] for k in users], f"on link {network.links[link]}"
    )
    parts = _parts(network, gamma)
    return narrowed_by_lp(network, partial(constraints_of, network), gamma, parts, known, deadline)
