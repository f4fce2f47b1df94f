"""The objective `delay`: each link tunes until its own mean delay meets its goal."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from prodform.agents.adjustments.adjustment import Adjustment, Step
from prodform.agents.packing import EachAgent
from prodform.agents.traits import Traits
from prodform.base.arrays import Flags, Floats
from prodform.base.state import State
from prodform.errors import InputError, listing
from prodform.keys.sections import PerAgent, Section
from prodform.keys.values import Roster
from prodform.kinds.packets.network import ARRIVALS, NO_PACKETS, Traffic
from prodform.kinds.packets.promise import DelayPromise
from prodform.medium.protocol import EXPONENTIAL
from prodform.messages.reading import Reading
from prodform.objectives.kind import ObjectiveKind, Subject

# These were chosen on the line and the motes of `python -m benchmarks packets`.
_LINEAR_UP_TO = 3.0  # times the goal; a longer queue counts by its logarithm
_PULL = 2.0
_OVERFLOWING = 4.0
# Far below a long goal, a link steps as if its goal were a few times its queue, or a short queue.
_AHEAD, _SHORT_QUEUE = 4.0, 10.0
_UNITS_PER_MEMORY = 40
# In packets of the busiest link. A delay takes some thousands of memories to confirm.
_LONGEST_MEMORY = 2e4
_MEMORY_UNDER_A_LIMIT = 100


class DelayKeys(Section):
    """The keys of the objective `delay`.

    A delay is the mean time from a packet's arrival to the end of its transmission.
    """

    delay: PerAgent = None


@dataclass
class Delay(ObjectiveKind):
    """The objective that gives each link a goal for the mean delay of its packets.

    By Little's law the gradient, goal × throughput − queue, is 0 where the delay is the goal. It is
    linear in the readings, so that its mean over any periods has no bias.
    """

    kind = "delay"
    Keys = DelayKeys
    promise = DelayPromise()
    tolerance = 0.1  # queues are far noisier than airtimes
    noun = "goals"
    goal: EachAgent[Floats]
    delay: EachAgent[Floats]  # that a link aims for; it is below a goal that is only a limit
    memory: float  # how long a queue at the goal takes to forget its length

    @classmethod
    def build(cls, keys: DelayKeys, subject: Subject, roster: Roster, code: object) -> Self:
        """Return the goals."""
        traffic: Traffic = subject.network.traffic
        if keys.delay is None:
            raise InputError("objective.delay is missing; give each link's goal for its mean delay")
        needs_none = roster.fixed | (traffic.arrivals == 0)
        goal = roster.positive("objective.delay", keys.delay, np.where(needs_none, 1, np.nan))
        busiest = max(traffic.arrivals.max(), NO_PACKETS)
        is_loose = ~needs_none & (_memory(goal, traffic) * busiest > _LONGEST_MEMORY)
        memory = float(_memory(goal, traffic).max(where=~needs_none & ~is_loose, initial=0))
        if not is_loose.any():
            return cls(goal, goal, memory)
        roster.account.note(
            f"the goals of {listing(roster.named(is_loose))} are too long for any run to measure, "
            "so they are taken as limits, and those links aim for a shorter delay"
        )
        memory = max(memory, _MEMORY_UNDER_A_LIMIT / busiest)
        return cls(goal, np.where(is_loose, _delay_with(memory, traffic), goal), memory)

    @property
    def time_unit(self) -> float:
        """The objective's unit of time. It grows with the queues' memory, as periods must."""
        return self.memory / _UNITS_PER_MEMORY

    def columns(self) -> dict[str, Floats]:
        """Return the goals."""
        return {"delay_goal": self.goal}

    def idle(self, traits: Traits, inflows: Mapping[str, Floats]) -> Flags:
        """Return the links that are sent no packets."""
        return np.asarray(inflows[ARRIVALS] == 0)

    def gradient(self, seen: Reading, r: Floats) -> Floats:
        """Return how many packets fewer the link holds than its goal would have it."""
        return self.delay * seen.measurements["throughput"] - seen.measurements["queue"]

    def scale(self, usual: Reading, r: Floats) -> Floats:
        """Return the queue at the goal."""
        return np.maximum(self.delay * usual.measurements["throughput"], NO_PACKETS)


def _memory(delay: Floats, traffic: Traffic) -> Floats:
    """Return how long a queue with this delay takes to forget its length."""
    return np.asarray(delay * (1 + np.minimum(traffic.arrivals * delay, traffic.buffer)))


def _delay_with(memory: float, traffic: Traffic) -> Floats:
    """Return the delay at which a queue has this memory, which is the inverse of `_memory`."""
    unlimited = 2 * memory / (1 + np.sqrt(1 + 4 * traffic.arrivals * memory))
    return np.asarray(np.maximum(unlimited, memory / (1 + traffic.buffer)))


class QueueControl(Adjustment):
    """Turns the gradient of `Delay` into a step, as a proportional-integral controller does.

    A queue adds up all past errors of service. So its length alone would raise r for as long as a
    backlog drains, and wind r up. Its growth in the period is therefore added, which lowers r while
    it drains. Over many periods that term cancels.
    """

    def update(self, gradient: Floats, state: State, step: Step) -> tuple[Floats, State]:
        """Return the relative excess of service that the queue's length and growth point to."""
        seen, usual = step.seen.measurements, step.usual.measurements
        assert isinstance(step.objective, Delay)
        accepted = np.maximum(usual["arrived"] - usual["drops"], usual["throughput"])
        accepted = np.maximum(accepted, NO_PACKETS)
        at_goal = step.objective.delay * accepted

        excess = -gradient / at_goal
        beyond = np.maximum((1 + excess) / _LINEAR_UP_TO, 1)
        excess = np.minimum(excess, _LINEAR_UP_TO - 1) + np.log(beyond)
        growth = (seen["arrived"] - seen["drops"] - seen["throughput"]) / accepted
        # In a single queue, the delay falls by 1 + its length for each share of faster service.
        # A buffer that overflows keeps its length, so there it falls by just that share.
        dropped = usual["drops"] / np.maximum(usual["arrived"], NO_PACKETS)
        length = np.minimum(at_goal, np.maximum(_AHEAD * usual["queue"], _SHORT_QUEUE))
        sensitivity = 1 + length / (1 + _OVERFLOWING * dropped * length)
        direction = -(growth + _PULL * excess / sensitivity)
        return np.where(gradient == 0, 0, direction), {}


def least_delay(traffic: Traffic, arrivals: Floats, holding: Floats, law: float) -> Floats:
    """Return the mean delay of a link that is alone, and never backs off. It may be inf.

    That is the formula of Pollaczek and Khinchine, and with dummies the wait for one to end. With a
    buffer it is that of M/M/1/B for exponential transmissions, and otherwise just one of those.
    """
    load = arrivals * holding
    residual = holding * (1.0 if law == EXPONENTIAL else math.exp(law * law) / 2)
    with np.errstate(divide="ignore"):
        unlimited = holding + residual * (load / np.maximum(1 - load, 0) + traffic.dummy)
    limited = holding
    if law == EXPONENTIAL:
        limited = holding * (
            1 + _ahead(load, np.where(np.isinf(traffic.buffer), 1, traffic.buffer))
        )
    return np.where(np.isinf(traffic.buffer), unlimited, limited)


def _ahead(load: Floats, buffer: Floats) -> Floats:
    """Return the mean number of packets that an accepted packet finds ahead of it.

    That is the mean of a geometric law, cut off below the buffer.
    """
    # Above a load of 1 the law is that of 1 / load, mirrored.
    decay = np.clip(np.abs(np.log(np.maximum(load, NO_PACKETS))), 1e-7, None)
    mean = 1 / np.expm1(decay) - buffer / np.expm1(np.minimum(decay * buffer, 700))
    return np.asarray(np.where(load > 1, buffer - 1 - mean, mean))
