"""What the package asks of its own objectives, beyond the gradient that agents follow."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple, Self

from prodform.agents.objective import Objective
from prodform.agents.promises.gradient import GradientPromise
from prodform.agents.promises.promise import Promise
from prodform.agents.traits import Traits
from prodform.base.arrays import Flags, Floats
from prodform.errors import bad_value
from prodform.exact.descent import Descent, Problem
from prodform.exact.model import Model
from prodform.keys.sections import Section
from prodform.keys.values import Roster


class Subject(NamedTuple):
    """What an objective is built for."""

    kind: str  # the value of `network.kind`
    network: Any  # the kind's plain data, which only the kind's own objectives read
    traits: Traits
    # The targets that a dotted key and its value come to, or None if the kind does not take it.
    targets_from: Callable[[str, Any, Roster], Floats | None]


class ObjectiveKind(Objective):
    """An objective that `objective.kind` can name. The defaults stand in for a user's own code."""

    kind: ClassVar[str]
    Keys: ClassVar[type[Section]]
    promise: ClassVar[Promise] = GradientPromise()
    lowest_r: ClassVar[float] = -20.0  # the default bound; if it is above 0, r must be too
    tolerance: ClassVar[float] = 0.02  # the default of `stop.tolerance`
    absolute: ClassVar[float] = 0.0  # the default of `stop.absolute`
    noun: ClassVar[str] = "targets"  # for what it asks of the agents
    is_planned: ClassVar[bool] = False  # the kind's planner meets it, and no agent tunes
    targets: Floats | None = None  # if they are constant, so that feasibility can be tested

    @classmethod
    def build(
        cls, keys: Any, subject: Subject, roster: Roster, code: Callable[[float], float] | None
    ) -> Self:
        """Return the objective for an instance of `Keys`. `code` is a user's marginal cost."""
        raise NotImplementedError

    @property
    def time_unit(self) -> float:
        """The least unit for the schedule's periods, if what agents measure changes slowly."""
        return 0.0

    def columns(self) -> dict[str, Floats]:
        """Return any goals other than targets, as columns for a result."""
        return {}

    def idle(self, traits: Traits, inflows: Mapping[str, Floats]) -> Flags | bool:
        """Return the agents with nothing to tune for: here, links or classes that aim for 0."""
        return traits.activity and self.targets is not None and self.targets == 0

    def natural_r(self, traits: Traits) -> Floats | float:
        """Return where an agent starts, from its own goal alone."""
        return 0.0

    def retargeted(self, key: str, given: Any, subject: Subject, roster: Roster) -> Self:
        """Return the objective after a change gives new targets under this key."""
        raise bad_value(key, given, "the objective has no targets")

    def minimise(self, problem: Problem, model: Model, start: Floats) -> Descent | None:
        """Return the optimum by a quick method, or None to use the paper's gradient scheme."""
        return None

    def exact_scale(self, r: Floats) -> Floats | float:
        """Return the gradient that counts as an error of 100% in a calculation."""
        return 1.0


def kind_of(objective: Objective) -> ObjectiveKind:
    """Return a built-in objective as it is, and the defaults for a user's own."""
    return objective if isinstance(objective, ObjectiveKind) else ObjectiveKind()
