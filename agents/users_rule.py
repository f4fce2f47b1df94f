"""A user's own `Rule`, as agents call it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from prodform.agents.packing import EachAgent
from prodform.agents.rule import Rule
from prodform.agents.users_code import own_copy, spread, spread_reading
from prodform.base.arrays import Array, Floats, Ints
from prodform.base.state import State
from prodform.errors import InputError, first_line
from prodform.messages.reading import Reading


class RuleFailure(InputError):
    """A user's rule raised an exception, or gave something that cannot be used."""

    def __init__(self, rule: str, fault: str, when: str = "before epoch 1") -> None:
        super().__init__(rule, fault, when)

    def __str__(self) -> str:
        rule, fault, when = self.args
        return f"the rule {rule} failed {when}: {fault}"

    def in_epoch(self, number: int) -> "RuleFailure":
        """Return the same failure, in this epoch. A rule is not told the epoch itself."""
        rule, fault, _ = self.args
        return RuleFailure(rule, fault, f"in epoch {number}")


@dataclass
class UsersRule(Rule):
    """Shows the user's code the whole network (see `users_code.py`), and checks its answers."""

    code: Rule
    start: Floats  # of all agents in the network
    agents: EachAgent[Ints]  # those that this copy serves

    @classmethod
    def around(cls, code: Rule, start: Floats) -> Self:
        """Wrap the code, for agents that begin at this r."""
        return cls(code, start, np.arange(start.shape[-1]))

    def __copy__(self) -> Self:
        return replace(self, code=own_copy(self.code))

    @property
    def _count(self) -> int:
        return int(self.start.shape[-1])

    def _failure(self, fault: str) -> RuleFailure:
        return RuleFailure(type(self.code).__name__, fault)

    def _call(self, method: str, *args: object) -> Any:
        try:
            return getattr(self.code, method)(*args)
        except Exception as error:
            fault = f"{method} raised {type(error).__name__}: {first_line(error)}"
            raise self._failure(fault) from error

    def _numbers(self, what: str, value: object) -> Array:
        try:
            numbers = np.asarray(value)
        except ValueError:  # its rows differ in length
            numbers = np.asarray(None)
        if numbers.dtype.kind not in "biuf":
            raise self._failure(f"{what} is not an array of numbers")
        return numbers

    def _entries(self, method: str, state: object) -> dict[str, Array]:
        """Return the state's arrays. A single number stands for every agent's."""
        if not isinstance(state, Mapping) or not all(isinstance(name, str) for name in state):
            raise self._failure(f"{method} must give the state as a dict of arrays, by name")
        arrays = {
            name: self._numbers(f"the state {name!r}", entry) for name, entry in state.items()
        }
        return {
            name: array if array.ndim else np.full(self._count, array)
            for name, array in arrays.items()
        }

    def _own(self, what: str, whole: Array, rows: tuple[int, ...]) -> Array:
        if whole.shape != (shape := (*rows, self._count)):
            raise self._failure(
                f"{what} has the shape {whole.shape}, but needs {shape}, with an entry per agent"
            )
        return whole[..., self.agents]

    def init(self, r: Floats) -> State:
        """Return these agents' share of the user's first state."""
        state = self._entries("init", self._call("init", self.start.copy()))
        return {
            name: self._own(f"the state {name!r}", whole, whole.shape[:-1])
            for name, whole in state.items()
        }

    def message(self, r: Floats, state: State) -> Floats:
        """Return these agents' share of the user's messages."""
        places = self.agents, self._count
        whole_state = {name: spread(values, *places) for name, values in state.items()}
        answer = self._numbers("message", self._call("message", spread(r, *places), whole_state))
        messages = self._own("message", answer, ()).astype(float)
        if np.isnan(messages).any():
            raise self._failure("message is NaN")
        return messages

    def update(
        self, r: Floats, gradient: Floats, step: float, seen: Reading, state: State
    ) -> tuple[Floats, State]:
        """Return these agents' share of the user's answer."""
        places = self.agents, self._count
        whole_state = {name: spread(array, *places) for name, array in state.items()}
        answer = self._call(
            "update", spread(r, *places), spread(gradient, *places), step,
            spread_reading(seen, *places), whole_state,
        )  # fmt: skip
        if not (isinstance(answer, tuple) and len(answer) == 2):
            raise self._failure("update must return both r and the state")
        moved = self._own("r", self._numbers("r", answer[0]), r.shape[:-1]).astype(float)
        if not np.isfinite(moved).all():
            raise self._failure(f"r is {'NaN' if np.isnan(moved).any() else 'infinite'}")

        changed = {}
        for name, whole in self._entries("update", answer[1]).items():
            what = f"the state {name!r}"
            if name not in state:
                raise self._failure(f"{what} is new; give its first value in init")
            changed[name] = self._own(what, whole, state[name].shape[:-1])
            if (np.isnan(changed[name]) & ~np.isnan(state[name])).any():
                raise self._failure(f"{what} has become NaN")
        return moved, changed
