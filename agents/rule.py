"""The update rule of Sanders, Borst and van Leeuwaarden, which a user's own may replace."""

from prodform.base.arrays import Floats
from prodform.base.state import State
from prodform.messages.reading import Reading


class Rule:
    """How an agent moves its r. Subclass this and give `update`, and `init` if you need a state.

    Work element by element. Every array has an entry for each agent, in the network's order, but
    those of agents in other actors are only stand-ins. Keep all that changes in the state, and not
    on `self`: only the state is saved in checkpoints, and follows an agent to another actor.
    """

    def init(self, r: Floats) -> State:
        """Return the state before the first step, as named arrays with an entry per agent."""
        return {}

    def message(self, r: Floats, state: State) -> Floats:
        """Return one number for each agent to send to its neighbours. This is optional.

        It is sent before each epoch, and they find it in `seen.heard`. The paper's rule sends none.
        """
        raise NotImplementedError

    def update(
        self, r: Floats, gradient: Floats, step: float, seen: Reading, state: State
    ) -> tuple[Floats, State]:
        """Return the next r, which is then clipped to its bounds, and the next state.

        This is the paper's rule, r − a_n ĝ. `step` is the schedule's a_n, and `seen` is the
        agent's own reading. For a target γ, the gradient ĝ is the measured occupancy − γ.
        """
        return r - step * gradient, state


def has_message(rule: Rule) -> bool:
    """Return whether the rule has a method `message` of its own."""
    return callable(rule.message) and getattr(rule.message, "__func__", None) is not Rule.message
