"""The kind `loss` with `overflow`: calls that try their routes in order."""

from dataclasses import replace

from prodform.base.notes import Caution
from prodform.keys.sections import Section
from prodform.kinds.loss import kind as loss
from prodform.kinds.loss.classes import CLASS
from prodform.kinds.loss.keys import LossChanges
from prodform.kinds.loss.network import Calls
from prodform.kinds.overflow import network
from prodform.kinds.overflow.exact import OverflowSolver
from prodform.kinds.overflow.keys import OverflowKeys
from prodform.kinds.overflow.limits import OverflowLimits
from prodform.kinds.overflow.medium import OverflowSimulation
from prodform.kinds.overflow.network import OverflowCalls
from prodform.kinds.overflow.outputs import OverflowOutputs
from prodform.kinds.overflow.present import OverflowPresenter
from prodform.problem.kind import InPython, Kind, Variant
from prodform.problem.media import Media
from prodform.problem.population import Population
from prodform.problem.problem import Problem

# A class carries almost as many calls in a congested network, but blocks far more.
_OVERFLOWING = replace(CLASS, shows_phase=("blocking",))


def problem(calls: Calls, objective: Section | None) -> Problem:
    """Return the parts of a network with overflow, or the plain ones if nothing can overflow."""
    if not isinstance(calls, OverflowCalls):  # as after an earlier call of this
        return loss.problem(calls, objective)
    if not (calls.overflow and calls.choices):
        account = calls.account.noting(*_of_needless_keys(calls))
        return loss.problem(calls.recast(Calls, account=account), objective)
    plain = loss.with_one_route_each(calls, objective)
    return replace(
        plain,
        fingerprint=[*plain.fingerprint, *calls.routes],
        # The shares of a result's routes are an outcome here, so its r alone is taken from it.
        agents=Population(
            calls.names,
            _OVERFLOWING,
            plain.agents.untuned_r,
            offered=calls.offered,
            held=calls.cut_off,
        ),
        medium=Media(
            OverflowSimulation(calls),
            changes=plain.medium.changes,
            departure="calls overflow to other routes",
        ),
        exact=OverflowSolver(calls),
        limits=OverflowLimits(calls),
        outputs=OverflowOutputs(calls),
        presenter=OverflowPresenter(),
    )


def _of_needless_keys(calls: OverflowCalls) -> list[Caution]:
    if calls.overflow:
        return [
            Caution("no class has a second route to overflow to; network.routes gives them some")
        ]
    if calls.reserve is not None and calls.reserve.any():
        return [Caution("network.reserve plays no part without network.overflow")]
    return []


KIND = Kind(
    name="loss",
    variant=Variant(switches=("overflow", "reserve"), needs="network.overflow"),
    keys=OverflowKeys,
    changes=LossChanges,
    objectives=loss.KIND.objectives,
    build=network.build,
    problem=problem,
    presenters=(OverflowPresenter(), *loss.KIND.presenters),
    in_python=InPython(OverflowCalls, network.on_graph, OverflowKeys.of_links, network.adjusted),
)
