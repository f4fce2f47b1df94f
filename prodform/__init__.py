"""Tune wireless, loss and queueing networks and spin systems, with one agent for each rate."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from prodform.errors import InputError, ProdformError
from prodform.version import __version__

if TYPE_CHECKING:
    from prodform.agents.objective import Objective
    from prodform.agents.rule import Rule
    from prodform.api.environment import parallel_env
    from prodform.api.functions import load, run, simulate, solve
    from prodform.api.live import Live
    from prodform.api.result import Result
    from prodform.api.studies import check, scale, sweep
    from prodform.kinds.builders import csma, loss
    from prodform.medium.protocol import Medium
    from prodform.messages.reading import Reading
    from prodform.objectives.own import chain_rule

__all__ = [
    "InputError",
    "Live",
    "Medium",
    "Objective",
    "ProdformError",
    "Reading",
    "Result",
    "Rule",
    "__version__",
    "chain_rule",
    "check",
    "csma",
    "load",
    "loss",
    "parallel_env",
    "run",
    "scale",
    "simulate",
    "solve",
    "sweep",
]

# Loaded on first use, so that `--help` and each agent's process start quickly.
_HOMES = {
    "Live": "api.live",
    "Medium": "medium.protocol",
    "Objective": "agents.objective",
    "Reading": "messages.reading",
    "Result": "api.result",
    "Rule": "agents.rule",
    "parallel_env": "api.environment",
    "chain_rule": "objectives.own",
    **dict.fromkeys(("check", "scale", "sweep"), "api.studies"),
    **dict.fromkeys(("csma", "loss"), "kinds.builders"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'prodform' has no attribute {name!r}")
        return getattr(import_module(f"prodform.{_HOMES.get(name, 'api.functions')}"), name)

    def __dir__() -> list[str]:
        return __all__
