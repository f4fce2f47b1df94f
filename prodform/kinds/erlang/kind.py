"""The kind `erlang`: one queue, whose agent tunes the service rate."""

from prodform.agents.traits import Traits
from prodform.keys.sections import Section
from prodform.kinds.erlang.cost import ErlangCost
from prodform.kinds.erlang.exact import ErlangSolver
from prodform.kinds.erlang.keys import ErlangChanges, ErlangKeys
from prodform.kinds.erlang.medium import ArrivalRateChanges, QueueSimulation
from prodform.kinds.erlang.network import Queue, build
from prodform.kinds.erlang.present import ErlangPresenter
from prodform.problem.kind import Kind
from prodform.problem.media import Media
from prodform.problem.population import Population
from prodform.problem.problem import Problem


def problem(queue: Queue, objective: Section | None) -> Problem:
    """Return the parts of the queue."""
    return Problem(
        network=queue,
        fingerprint=[None] * 9,  # as stored checkpoints have it; its supply is in the digest anyway
        agents=Population(queue.names, Traits(logarithmic=False)),
        medium=Media(QueueSimulation(queue), changes=ArrivalRateChanges(queue)),
        exact=ErlangSolver(queue.servers),
        presenter=ErlangPresenter(),
    )


KIND = Kind(
    name="erlang",
    keys=ErlangKeys,
    changes=ErlangChanges,
    objectives=(ErlangCost,),
    build=build,
    problem=problem,
    presenters=(ErlangPresenter(),),
)
