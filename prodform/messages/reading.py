"""The one message that the medium sends."""

from typing import NamedTuple

from prodform.base.arrays import Floats


class Reading(NamedTuple):
    """What each agent saw of itself over one period: an entry per agent.

    A medium of your own needs to give only `occupancy`.
    """

    occupancy: Floats  # time average of the agent's own activity
    blocking: Floats | None = None  # share of the time in which others kept it out
    starts: Floats | None = None  # its own starts per unit of time
    # Not local, and given only to an objective g(π̂, r): the time spent in each state, and all of r.
    overview: tuple[Floats, Floats] | None = None
