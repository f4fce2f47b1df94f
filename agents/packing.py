"""Cutting a part of the agents down to those of one pack.

A part is a dataclass. It declares each field that has an entry per agent, as in
`targets: EachAgent[Floats]`, and every other field goes to all packs whole.
"""

import copy
from dataclasses import fields, is_dataclass
from typing import Annotated, Any, TypeVar

import numpy as np

from prodform.base.arrays import Ints

Part = TypeVar("Part")
Value = TypeVar("Value")
_BY_AGENT = "the last axis runs over the agents"
EachAgent = Annotated[Value, _BY_AGENT]  # a plain number or None there holds for all agents


def _declared(part: Any) -> list[str]:
    if not is_dataclass(part):
        return []
    return [
        each.name for each in fields(part) if _BY_AGENT in getattr(each.type, "__metadata__", ())
    ]


def of_agents(whole: Part, agents: Ints) -> Part:
    """Return a copy of a part for these agents alone."""
    part = copy.copy(whole)
    for name in _declared(whole):
        if isinstance(value := getattr(whole, name), np.ndarray):
            vars(part)[name] = value[..., agents]
    return part
