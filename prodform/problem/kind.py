"""What the registry holds of a kind of network: its keys, and how they become a problem."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from prodform.keys.sections import ChangeKeys, LiveKeys, NetworkKeys, Section, TargetChanges
from prodform.objectives.kind import ObjectiveKind
from prodform.presenting.presenter import Presenter
from prodform.problem.problem import Problem
from prodform.topology.graph import Graph
from prodform.topology.networks import Named


@dataclass(frozen=True)
class Variant:
    """How a scenario asks for a kind that shares its `network.kind` with a plainer one."""

    switches: tuple[str, ...]  # any of these keys of [network] chooses it
    needs: str  # what to tell a user who gives its other keys without those
    refusals: Mapping[str, str] = field(default_factory=dict)  # why it has no use for a key


@dataclass(frozen=True)
class InPython:
    """How a function of the Python API builds a kind's network, without any scenario."""

    network: type[Named]  # what that function returns
    on_graph: Callable[[Graph, Any], Named]  # with an instance of the kind's keys
    adjustable: set[str]  # the keys that may still be set once it is built
    adjusted: Callable[[Any, Any], Named]  # sets those; a variant also gets plainer networks


@dataclass(frozen=True, kw_only=True)
class Kind:
    """A kind of network. Its folder's `kind.py` has one of these, called `KIND`."""

    name: str  # the value of `network.kind`
    keys: type[NetworkKeys]  # of [network]
    objectives: tuple[type[ObjectiveKind], ...]
    build: Callable[[Any], Named]  # the network for an instance of `keys`
    problem: Callable[[Any, Section | None], Problem]  # its parts, given the keys of [objective]
    presenters: tuple[Presenter, ...] = (Presenter(),)  # all that its results can name
    changes: type[ChangeKeys] = TargetChanges  # the keys of [[changes]]
    live: type[LiveKeys] = LiveKeys  # the keys of [live]
    systems: tuple[str, ...] = ("model",)  # the values of `live.system`
    variant: Variant | None = None
    in_python: InPython | None = None
