"""What an adjustment is, and how a list of them is applied."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from prodform.agents.objective import Objective
from prodform.agents.waking import Awake, updated
from prodform.base.arrays import Floats
from prodform.base.state import State
from prodform.messages.epoch import Epoch
from prodform.messages.reading import Reading


class Step(NamedTuple):
    """All that an adjustment may know of one step of tuning."""

    epoch: Epoch  # its `step` is the schedule's step size, a_n
    r: Floats
    r_used: Floats  # during the period; it is r unless an adjustment perturbed that
    objective: Objective
    seen: Reading  # in this period
    usual: Reading  # on average over the earlier periods


class Adjustment(ABC):
    """Transforms each agent's gradient, element by element, as a transformation in Optax does.

    An adjustment holds only its settings. What it remembers is a `State` that it is handed, whose
    names go into checkpoints as they are. So they must differ from other adjustments' names.
    """

    def init(self, r: Floats) -> State:
        """Return the state before the first step."""
        return {}

    @abstractmethod
    def update(self, gradient: Floats, state: State, step: Step) -> tuple[Floats, State]:
        """Return the adjusted gradient, and those entries of the state that have changed."""

    def perturbed(self, r: Floats, state: State) -> Floats:
        """Return the r to use in the next period. Only an adjustment that explores changes it."""
        return r

    def unperturbed(self, gradient: Floats, state: State, step: Step) -> tuple[Floats, State]:
        """Like `update`, but estimate the gradient at `step.r` from that at `step.r_used`."""
        return gradient, {}


class Chain:
    """A list of adjustments that are applied in order, with the state of them all."""

    def __init__(self, adjustments: Sequence[Adjustment], start: Floats, saved: State) -> None:
        self._adjustments = adjustments
        self.state: State = {}
        for adjustment in adjustments:
            for name, initial in adjustment.init(start).items():
                assert name not in self.state, f"two adjustments keep a state called {name}"
                self.state[name] = saved.get(name, initial)

    def update(self, gradient: Floats, step: Step, awake: Awake = True) -> Floats:
        """Pass the gradient through every adjustment. An agent that sleeps keeps its state."""
        for adjustment in self._adjustments:
            gradient, changed = adjustment.update(gradient, self.state, step)
            self.state = updated(self.state, changed, awake)
        return gradient

    def perturbed(self, r: Floats) -> Floats:
        """Return the r to use in the next period."""
        for adjustment in self._adjustments:
            r = adjustment.perturbed(r, self.state)
        return r

    def unperturbed(self, gradient: Floats, step: Step) -> Floats:
        """Take the effect of any perturbation out of a measured gradient."""
        for adjustment in self._adjustments:
            gradient, changed = adjustment.unperturbed(gradient, self.state, step)
            self.state.update(changed)
        return gradient
