"""A user's own `Objective`, as agents call it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from prodform.agents.objective import Objective, defines
from prodform.agents.packing import EachAgent
from prodform.agents.users_code import own_copy, require_order, spread, spread_reading
from prodform.base.arrays import Floats, Ints
from prodform.errors import InputError
from prodform.messages.reading import Reading


@dataclass
class UsersObjective(Objective):
    """Shows the user's code the whole network, as `agents/users_code.py` explains."""

    code: Objective
    count: int  # of the agents in the network
    agents: EachAgent[Ints]  # those that this copy serves

    @classmethod
    def around(cls, code: Objective, names: Sequence[str], r: Floats) -> Self:
        """Wrap the code, unless it holds values by label in another order than the agents'."""
        require_order(code, names, code.target(r))
        return cls(code, len(names), np.arange(len(names)))

    def __copy__(self) -> Self:
        return replace(self, code=own_copy(self.code))

    def _spread(self, own: Floats) -> Floats:
        return spread(own, self.agents, self.count)

    def _spread_reading(self, seen: Reading) -> Reading:
        return spread_reading(seen, self.agents, self.count)

    def _own(self, method: str, answer: Any) -> Floats:
        try:
            whole = np.broadcast_to(np.asarray(answer, float), self.count)
        except (TypeError, ValueError):
            raise InputError(
                f"{type(self.code).__name__}.{method} must give one number for each of the "
                f"{self.count:,} agents, in the network's order, or one for all"
            ) from None
        return whole[self.agents]

    def target(self, r: Floats) -> Floats | None:
        """Return the user's target, if there is one."""
        answer = self.code.target(self._spread(r))
        return None if answer is None else self._own("target", answer)

    def gradient(self, seen: Reading, r: Floats) -> Floats:
        """Return the user's gradient, with a plain error if it needs what the reading lacks."""
        if not defines(self.code, "gradient") and (target := self.target(r)) is not None:
            return seen.occupancy - target
        try:
            answer = self.code.gradient(self._spread_reading(seen), self._spread(r))
        except TypeError as error:
            missing = [name for name in ("blocking", "starts") if getattr(seen, name) is None]
            if not missing or "NoneType" not in str(error):
                raise
            raise InputError(
                f"{type(self.code).__name__}.gradient failed ({error}); note that this medium "
                f"gives no `{missing[0]}`"
            ) from error
        return self._own("gradient", answer)

    def scale(self, usual: Reading, r: Floats) -> Floats:
        """Return the user's scale, or else the default."""
        if not defines(self.code, "scale"):
            return super().scale(usual, r)
        return self._own("scale", self.code.scale(self._spread_reading(usual), self._spread(r)))

    def gain(self, usual: Reading, r: Floats) -> Floats:
        """Return the user's gain, or else the default."""
        if not defines(self.code, "gain"):
            return super().gain(usual, r)
        return self._own("gain", self.code.gain(self._spread_reading(usual), self._spread(r)))

    def reach(self, r: Floats) -> Floats | float:
        """Return the user's reach, or else the default."""
        if not defines(self.code, "reach"):
            return super().reach(r)
        return self._own("reach", self.code.reach(self._spread(r)))


def users_code_defines(objective: Objective, method: str) -> bool:
    """Return whether this is a user's objective that has a method of this name of its own."""
    return isinstance(objective, UsersObjective) and defines(objective.code, method)
