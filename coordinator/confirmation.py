"""The plan of a measurement at frozen rates, epoch by epoch.

Each leg restarts the network from a state far from the others', warms up, and takes a few batches.
The last leg goes on until all agents are sure. Agents that have no target to compare with then
probe instead: they try the two ends of the tolerance in turn, to see their gradient change sign.

Three starts can all lead to one phase and miss another. So once all are sure, *scouts* restart the
network from further states, each for a warm-up and one reading, and any agent may still object.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

from prodform.messages.epoch import Phase
from prodform.messages.legs import LEGS

_BATCHES_PER_LEG = 4  # twelve in all give a variance that Student's t can work with
_OPENING = LEGS * (1 + _BATCHES_PER_LEG)  # epochs, until each leg has had its warm-up and batches
_SCOUTS_AT_FULL_LENGTH = 8  # more than these share their time, so that a clique costs little
_FEW, _CROWD = 500, 5000  # agents


class Pace(NamedTuple):
    """How long the parts of a confirmation are."""

    batches_per_tuning_time: int
    warm_up: float  # of a batch
    most_batches: int  # beyond these, more tuning pays better
    usual_batches: int  # beyond the opening, before all agents are sure; for the time left
    shortest: float  # holding times, or sweeps; a restart fades in about this where mixing is quick
    scout_reading: float  # of a batch
    shortest_scout: float  # reading; in a shorter one, any departure could be a few rare events
    caution: float = 1.0  # the share of its margin that tuning must leave before one begins
    widest: float = math.inf  # that margin, in standard errors
    in_a_crowd: float = math.inf  # the same, where very many agents are near their first try

    def tuning_margin(self, voters: int, may_hurry: bool) -> float:
        """Return the standard errors that each agent must have to spare, for tuning to end.

        All agents' 95% intervals should fit at once, so that confirming takes about as long as
        tuning did. But each estimates its own noise, and in a crowd some overestimate it by far.
        """
        margin = min(NormalDist().inv_cdf(1 - 0.025 / voters) * self.caution, self.widest)
        if not may_hurry or voters <= _FEW or margin <= self.in_a_crowd:
            return margin
        crowded = min(math.log(voters / _FEW) / math.log(_CROWD / _FEW), 1)
        return margin + crowded * (self.in_a_crowd - margin)


# Both paces were tuned on `python -m benchmarks answers promise`.
# One network is noisy, so its memory is far shorter than a batch. A brief warm-up then does, and
# lets a phase that outlasts it show. Copies have little noise to hide a trace of their start in.
IN_TIME = Pace(
    batches_per_tuning_time=48,
    warm_up=0.25,
    most_batches=72,
    usual_batches=24,
    shortest=10,
    scout_reading=1,
    shortest_scout=200,
)
# There, too, momentum makes the readings in tuning scatter far more than their mean does.
IN_COPIES = Pace(
    batches_per_tuning_time=16,
    warm_up=1.5,
    most_batches=32,
    usual_batches=1,
    shortest=12,
    scout_reading=0.25,
    shortest_scout=12,
    caution=0.7,
    widest=2.8,
    in_a_crowd=1.9,
)


class Part(NamedTuple):
    """One epoch of a confirmation."""

    length: float
    leg: int
    phase: Phase


class Confirmation(NamedTuple):
    """A confirmation that has had `done` epochs, after tuning for `tuning_time`."""

    done: int
    tuning_time: float
    unit: float  # a typical holding time
    probes: bool
    pace: Pace

    def next_part(self) -> Part:
        """Return its next epoch."""
        leg, place = divmod(self.done, 1 + _BATCHES_PER_LEG)
        opening = self.done < _OPENING
        warming_up = opening and place == 0
        pace = self.pace
        if warming_up:
            share = pace.warm_up
        elif opening and self.probes:  # it only looks for phases, and measures what is reported
            share = min(pace.warm_up, 1)
        else:
            share = 1
        length = self.tuning_time / pace.batches_per_tuning_time * share
        length = max(length, pace.shortest * self.unit * max(share, 1))
        phase = Phase.PROBING if self.probes and not opening else Phase.MEASURING
        return Part(length, min(leg, LEGS - 1), Phase.WARMING_UP if warming_up else phase)

    def scout_length(self, scouts: int, warming_up: bool) -> float:
        """Return the length of a scout's warm-up or reading, where there are so many in all."""
        pace = self.pace
        batch = self.tuning_time / pace.batches_per_tuning_time
        if warming_up:  # as long as a leg's, or what is left of the start would look like a phase
            return max(batch * pace.warm_up, pace.shortest * self.unit * max(pace.warm_up, 1))
        share = pace.scout_reading * min(_SCOUTS_AT_FULL_LENGTH / scouts, 1)
        return max(batch * share, pace.shortest_scout * self.unit)

    def time_left(self, scouts: int, scouted: int | None) -> float:
        """Return the network time that it will probably still take; scouts count in epochs."""
        each = self.scout_length(scouts or 1, True) + self.scout_length(scouts or 1, False)
        if scouted is not None:
            return each * (scouts - scouted / 2)
        opening = sum(
            self._replace(done=done).next_part().length for done in range(self.done, _OPENING)
        )
        further = max(self.done - _OPENING, 0)
        batches = max(self.pace.usual_batches - further, further / 3, 1)
        return opening + batches * self._replace(done=_OPENING).next_part().length + each * scouts

    @property
    def may_pass(self) -> bool:
        """Whether all legs have been measured, so that a unanimous vote confirms the rates."""
        return self.done >= _OPENING + self.probes

    @property
    def share_used(self) -> float:
        """The share of its longest length that is behind it. At 1 it has failed."""
        most = self.pace.most_batches
        return self.done / (_OPENING + 2 * most if self.probes else LEGS + most)
