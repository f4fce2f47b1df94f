"""What the package asks of its own objectives, beyond the gradient that agents follow."""

from collections.abc import Callable
from typing import Any, ClassVar, Protocol, Self

from prodform.agents.objective import Objective
from prodform.agents.promises.gradient import GradientPromise
from prodform.agents.promises.promise import Promise
from prodform.agents.traits import Traits
from prodform.base.arrays import Floats
from prodform.errors import bad_value
from prodform.exact.descent import Descent, Problem
from prodform.exact.model import Model
from prodform.keys.sections import Section
from prodform.keys.values import Roster


class Aimable(Protocol):
    """As much of a network as any objective may be built from."""

    kind: ClassVar[str]

    @property
    def traits(self) -> Traits:
        """What an agent may know of its own sort."""


class ObjectiveKind(Objective):
    """An objective that `objective.kind` can name. The defaults stand in for a user's own code."""

    kind: ClassVar[str]
    Keys: ClassVar[type[Section]]
    promise: ClassVar[Promise] = GradientPromise()
    lowest_r: ClassVar[float] = -20.0  # the default bound; if it is above 0, r must be too
    tolerance: ClassVar[float] = 0.02  # the default of `stop.tolerance`
    absolute: ClassVar[float] = 0.0  # the default of `stop.absolute`
    needs_arrivals: ClassVar[bool] = False  # an agent that is sent no packets stays idle
    targets: Floats | None = None  # if they are constant, so that feasibility can be tested
    goals: Floats | None = None  # the most blocking that each agent should see

    @classmethod
    def build(
        cls, keys: Any, network: Any, roster: Roster, code: Callable[[float], float] | None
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

    def natural_r(self, traits: Traits) -> Floats | float:
        """Return where an agent starts, from its own goal alone."""
        return 0.0

    def retargeted(self, key: str, given: Any, network: Aimable, roster: Roster) -> Self:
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
