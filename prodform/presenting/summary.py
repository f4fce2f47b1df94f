"""The types of result.json, apart from its agents. docs/results.md describes each entry.

These are dictionaries and not classes so that a stored result comes back whole: an entry that its
release did not write is simply absent.
"""

from typing import Any, Literal, NotRequired, TypedDict

from prodform.messages.execution import Execution

Status = Literal["converged", "not-converged", "finished"]
Command = Literal["run", "simulate", "solve", "live"]


class Settling(TypedDict):
    """How long the agents took to recover from a change; None if they did not."""

    at: float
    settling_time: float | None


class Summary(TypedDict):
    """What any result says of the whole network. A kind may add entries of its own."""

    format: int
    status: Status
    seed: int
    epochs: int
    time: float
    transitions: int
    seconds: float
    execution: Execution
    command: Command
    notes: list[str]
    scenario: str
    kind: str
    version: str

    presenter: NotRequired[str]
    terms: NotRequired[dict[str, str]]
    product_form: NotRequired[bool]
    code: NotRequired[list[str]]

    # Of `run` and `simulate`.
    mixed: NotRequired[bool]
    short_periods: NotRequired[bool]  # they alone could explain why it did not mix
    messages: NotRequired[int]  # delivered between agents
    engine: NotRequired[str]
    replicas: NotRequired[int | None]
    estimator: NotRequired[str | None]
    # Where the scenario has changes: the time that the other figures are from, and all of it.
    covers: NotRequired[dict[str, float]]
    stages: NotRequired[list[dict[str, Any]]]

    # Of `solve`.
    method: NotRequired[str]
    exact: NotRequired[bool]
    exact_method: NotRequired[str | None]
    fixed: NotRequired[bool]

    # Where there is an objective.
    tolerance: NotRequired[float]
    absolute: NotRequired[float]
    promise: NotRequired[str]
    off_target: NotRequired[list[str]]
    refuted: NotRequired[str | None]
    out_of_reach: NotRequired[list[str]]
    changes: NotRequired[list[Settling]]
