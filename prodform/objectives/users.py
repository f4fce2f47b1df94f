"""A user's own `Objective`, as agents call it."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from prodform.agents.objective import Objective, defines
from prodform.base.arrays import Floats, Ints
from prodform.errors import InputError
from prodform.messages.reading import Reading

_DEEPEST = 4  # levels of attributes in which to look for a pandas object
_MOST_HELD = 100  # items of a list or mapping to look through; a longer one holds numbers


@dataclass
class UsersObjective(Objective):
    """Always shows the user's code the whole network, in the network's own order.

    A pack holds only some agents, in an order that suits its shard. The user's code may keep its
    per-agent values anywhere: in a list, a nested object or a global. Those cannot be cut down to
    match. So a pack puts its own entries at their places in arrays of the full length, and takes
    them out of the answer again. The other places hold copies of its first entry, so no agent's
    reading reaches another pack.
    """

    code: Objective
    count: int  # of the agents in the network
    agents: Ints  # those that this copy serves

    @classmethod
    def around(cls, code: Objective, names: Sequence[str], r: Floats) -> Self:
        """Wrap the code, unless it holds values by label in another order than the agents'."""
        for value in _within([code, code.target(r)], _DEEPEST):
            index = getattr(value, "index", None)
            if hasattr(value, "iloc") and index is not None and len(index) == len(names):
                labels = list(map(str, index))
                if labels != list(names) and set(labels) == set(names):
                    raise InputError(
                        f"{type(code).__name__} has a pandas {type(value).__name__} that lists the "
                        "agents in another order than the network, and an objective goes by "
                        "position; reorder it, as with .loc[list(graph)]"
                    )
        return cls(code, len(names), np.arange(len(names)))

    def __copy__(self) -> Self:
        """Give each pack arrays of its own, since the user's code may keep state in them."""
        code = copy.copy(self.code)
        for name, value in vars(code).items():
            if isinstance(value, np.ndarray):
                vars(code)[name] = value.copy()
        return replace(self, code=code)

    def _spread(self, own: Floats) -> Floats:
        whole = np.full(self.count, own[0])
        whole[self.agents] = own
        return whole

    def _spread_reading(self, seen: Reading) -> Reading:
        return Reading(
            self._spread(seen.occupancy),
            None if seen.blocking is None else self._spread(seen.blocking),
            None if seen.starts is None else self._spread(seen.starts),
            seen.overview,
            measurements={name: self._spread(own) for name, own in seen.measurements.items()},
        )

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


def _within(value: Any, depth: int) -> Iterator[Any]:
    """Yield a value, and what it holds down to this depth."""
    yield value
    if not depth or hasattr(value, "iloc") or callable(value):
        return
    held = value if isinstance(value, Mapping | list | tuple) else getattr(value, "__dict__", {})
    if len(held) > _MOST_HELD:
        return
    for item in held.values() if isinstance(held, Mapping) else held:
        yield from _within(item, depth - 1)
