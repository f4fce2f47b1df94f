"""The kind `loss`: classes of calls that hold circuits on one route, or split their load."""

from dataclasses import replace

from prodform.errors import InputError
from prodform.keys.sections import Section
from prodform.kinds.loss import building, link_keys, split_parts
from prodform.kinds.loss.classes import Classes, ClassTuning
from prodform.kinds.loss.exact import CallSolver
from prodform.kinds.loss.goals import FirstRoutesAlone
from prodform.kinds.loss.keys import CapacityKeys, LossChanges, LossKeys, RoutingKeys
from prodform.kinds.loss.limits import CallLimits
from prodform.kinds.loss.medium import CallSampling, CallSimulation, OfferAndCapacityChanges
from prodform.kinds.loss.network import Calls
from prodform.kinds.loss.outputs import CallOutputs
from prodform.kinds.loss.plans.capacity import Capacity
from prodform.kinds.loss.plans.planner import CapacityPlanner
from prodform.kinds.loss.plans.present import CapacityPresenter
from prodform.kinds.loss.present import LossPresenter, RoutingPresenter
from prodform.kinds.loss.routing import Routing
from prodform.objectives.target import Target
from prodform.objectives.utility import Utility
from prodform.problem.controls import Activities
from prodform.problem.kind import InPython, Kind
from prodform.problem.media import Media
from prodform.problem.problem import Problem

# A real network may have far more circuits than its scenario says, or overflow to others.
_ROOM_FOR_DOUBT = 100


def problem(network: Calls, objective: Section | None) -> Problem:
    """Return the parts of a loss network. The objective decides if classes split their load."""
    plain = with_one_route_each(network, objective)
    if isinstance(objective, RoutingKeys) or (network.choices and objective is None):
        return _with_split_loads(network, plain)
    if isinstance(objective, CapacityKeys) and objective.survive:
        # Calls take the first route that a failure leaves, so all that decides those counts too.
        graph = [network.router.pairs, network.router.lengths] if network.router else []
        return replace(plain, fingerprint=[*plain.fingerprint, *network.all_routes(), *graph])
    if network.choices:
        raise InputError(
            'several routes for a class need objective.kind = "routing", or network.overflow'
        )
    return plain


def _fingerprint(network: Calls) -> list[object]:
    """The blanks are those of the digests in stored checkpoints."""
    calls = network.capacity, network.route, network.size, network.offered
    fingerprint: list[object] = [network.first, None, *calls, None, None, None]
    if network.module > 1 or network.link_cost is not None:
        fingerprint += [network.module, network.link_cost]
    return fingerprint


def with_one_route_each(network: Calls, objective: Section | None) -> Problem:
    """Return the parts of a network in which each class keeps to its first route."""
    if network.too_small and not isinstance(objective, CapacityKeys):
        raise InputError(network.too_small)
    classes = Classes.of(network)
    changes = OfferAndCapacityChanges(network, classes)
    return Problem(
        network=network,
        fingerprint=_fingerprint(network),
        agents=classes,
        medium=Media(CallSimulation(network), CallSampling(network), changes),
        tuning=ClassTuning(classes),
        exact=CallSolver(network),
        limits=CallLimits(network),
        planner=CapacityPlanner(network),
        equipment=Activities(classes, _ROOM_FOR_DOUBT * (network.most_calls() + 1.0)),
        outputs=CallOutputs(network),
        presenter=LossPresenter(),
    )


def _with_split_loads(network: Calls, plain: Problem) -> Problem:
    plain.agents.offer(needed_for="a choice of routes")
    routes = network.each_route().recast(Calls)
    return replace(
        plain,
        fingerprint=[*_fingerprint(routes), network.route_counts],
        agents=split_parts.SplittingClasses.of(network),
        medium=replace(
            plain.medium,
            events=split_parts.SplitSimulation(network, routes),
            replicas=split_parts.SplitSampling(network, routes),
        ),
        exact=split_parts.SplitSolver(network, routes),
        equipment=None,
        baseline=FirstRoutesAlone(split_parts.on_first_routes(network)),
        outputs=split_parts.SplitOutputs(network, routes),
    )


KIND = Kind(
    name="loss",
    keys=LossKeys,
    changes=LossChanges,
    objectives=(Target, Utility, Routing, Capacity),
    build=building.build,
    problem=problem,
    presenters=(LossPresenter(), RoutingPresenter(), CapacityPresenter()),
    in_python=InPython(Calls, building.on_graph, LossKeys.of_links, link_keys.adjusted),
)
