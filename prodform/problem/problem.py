"""One network, as the parts that its kind returns for it."""

from dataclasses import dataclass, field

from prodform.base.arrays import Floats
from prodform.presenting.presenter import Presenter
from prodform.problem.controls import Equipment
from prodform.problem.limits import Limits
from prodform.problem.media import Media
from prodform.problem.outputs import Outputs
from prodform.problem.planner import Baseline, Planner
from prodform.problem.population import Population
from prodform.problem.solver import Solver
from prodform.problem.tuning import Tuning
from prodform.topology.networks import Named


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Problem:
    """Named agents, whose joint law is π ∝ exp(A r + b) unless the medium says otherwise.

    A kind gives the first four, and of the rest only those that it can better.
    """

    network: Named  # the kind's own plain data, of which shared code reads only the names
    fingerprint: list[object]  # all that must stay the same for a checkpoint or a sweep's cell
    agents: Population
    medium: Media
    tuning: Tuning = field(default_factory=Tuning)
    fingerprint_holding: Floats | None = None  # as stored digests have it, if that is otherwise
    exact: Solver | None = None
    limits: Limits = field(default_factory=Limits)
    planner: Planner | None = None
    baseline: Baseline | None = None
    equipment: Equipment | None = None
    outputs: Outputs = field(default_factory=Outputs)
    presenter: Presenter = field(default_factory=Presenter)

    def __len__(self) -> int:
        return len(self.network)
