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
    """As much of a network as an objective is built from."""

    @property
    def traits(self) -> Traits: ...

    def targets_from(self, key: str, given: Any, roster: Roster) -> Floats: ...


class ObjectiveKind(Objective):
    """Subclass this for a new `objective.kind`. The defaults stand in for a user's own code."""

    kind: ClassVar[str]
    Keys: ClassVar[type[Section]]
    promise: ClassVar[Promise] = GradientPromise()
    lowest_r: ClassVar[float] = -20.0  # the default bound; if it is above 0, r must be too
    absolute: ClassVar[float] = 0.0  # the default of `stop.absolute`
    targets: Floats | None = None  # if they are constant, so that feasibility can be tested
    goals: Floats | None = None  # the most blocking that each agent should see

    @classmethod
    def build(
        cls, keys: Any, network: Any, roster: Roster, code: Callable[[float], float] | None
    ) -> Self:
        """`keys` is a `Keys`, `network` is `Aimable`, and `code` is a marginal cost."""
        raise NotImplementedError

    def natural_r(self, traits: Traits) -> Floats | float:
        """Where to start, from the agent's own goal alone."""
        return 0.0

    def retargeted(self, key: str, given: Any, network: Aimable, roster: Roster) -> Self:
        raise bad_value(key, given, "the objective has no targets")

    def minimise(self, problem: Problem, model: Model, start: Floats) -> Descent | None:
        """The optimum by a quick method. With None, the paper's gradient scheme is used."""
        return None

    def exact_scale(self, r: Floats) -> Floats | float:
        """The gradient that counts as an error of 100% in a calculation."""
        return 1.0


def kind_of(objective: Objective) -> ObjectiveKind:
    return objective if isinstance(objective, ObjectiveKind) else ObjectiveKind()
