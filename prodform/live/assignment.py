"""What one live agent is told."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from prodform.agents.brief import Brief
from prodform.agents.mailbox import Postage
from prodform.problem.controls import Controls

TOLERANCE = 0.05  # for `met`, unless `stop.tolerance` is wider


class Command(NamedTuple):
    """A program that is a device."""

    words: list[str]
    folder: str  # where it runs, on a node that has this folder
    is_portable: bool = False  # it names its agent, so it means the same on any node


@dataclass(frozen=True)
class Assignment:
    """All that one agent knows. It can be sent to another process."""

    name: str
    brief: Brief  # of this agent alone
    controls: Controls
    period: float  # seconds of its device's clock
    step: Callable[[int], float] | None = None  # the user's own, by the number of the update
    tolerance: float = TOLERANCE
    command: Command | None = None  # without one, the driver's process serves its device
    shares_clock: bool = False  # its device is simulated, and tells the time of the whole run
    neighbours: tuple[str, ...] | None = None  # None if its rule has no `message`
    postage: Postage = field(default_factory=Postage)
