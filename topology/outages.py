"""A loss network with some links out: the routes that are left, and the classes that have none."""

from dataclasses import replace
from itertools import pairwise
from typing import TypeVar

import numpy as np

from prodform.base.arrays import Flags, Ints
from prodform.topology.networks import Choices, Outage, RoutedCalls

Calls = TypeVar("Calls", bound=RoutedCalls)


def together(network: RoutedCalls) -> Ints:
    """Return a label for each link. The two directions of an edge share one, and fail together."""
    links = np.arange(len(network.links))
    return links // 2 if network.router and network.router.duplex else links


def still_up(network: RoutedCalls) -> list[int]:
    """Return each link that is not out, but only one of any two that fail together."""
    links = np.unique(together(network), return_index=True)[1]
    return list(links[~network.failed[links]].tolist())


def _surviving(choices: Choices, failed: Flags) -> list[list[list[int]]]:
    routes = [choices.route[begin:end].tolist() for begin, end in pairwise(choices.first.tolist())]
    whole = ~np.logical_or.reduceat(failed[choices.route], choices.first[:-1])
    most = len(routes) // len(choices.counts)
    return [
        [routes[place] for place in range(k * most, k * most + count) if whole[place]]
        for k, count in enumerate(choices.counts.tolist())
    ]


def with_failed(network: Calls, failed: Flags) -> Calls:
    """Return the network with just these links out, whichever were so before.

    A failed link has no circuits. A class that is cut off keeps its first route, which crosses such
    a link, so that every method finds it blocked.
    """
    labels = together(network)
    failed = np.isin(labels, labels[failed])
    installed = network.installed
    intact = network.all_routes() if network.outage is None else network.outage.intact
    routes = network.router.routes(failed) if network.router else _surviving(intact, failed)
    cut_off = np.array([not options for options in routes])
    first, route = intact.firsts()
    for k in np.flatnonzero(cut_off):
        routes[k] = [route[first[k] : first[k + 1]].tolist()]
    choices = Choices.of(routes)
    first, route = choices.firsts()
    return replace(
        network,
        capacity=np.where(failed, 0, installed),
        first=first,
        route=route,
        choices=choices if choices.counts.max() > 1 else None,
        outage=Outage(failed, cut_off, installed, intact) if failed.any() else None,
    )


def with_circuits(network: Calls, installed: Ints) -> Calls:
    """Return the network with these capacities, which a link that is out cannot use."""
    if network.outage is None:
        return replace(network, capacity=installed)
    outage = network.outage._replace(installed=installed)
    return replace(network, capacity=np.where(outage.failed, 0, installed), outage=outage)
