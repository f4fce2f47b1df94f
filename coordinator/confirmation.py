"""The plan of a measurement at frozen rates, epoch by epoch.

Each leg restarts the network from a state far from the others', warms up, and takes a few batches.
The last leg goes on until all agents are sure. Agents that have no target to compare with then
probe instead: they try the two ends of the tolerance in turn, to see their gradient change sign.
"""

from typing import NamedTuple

from prodform.messages.epoch import LEGS

_BATCHES_PER_TUNING_TIME = 48
_SHORTEST = 10  # holding times; a restart takes about this long to fade where mixing is quick
_WARM_UP = 0.25  # of a batch; a phase that outlasts this shows in the first batch
_BATCHES_PER_LEG = 4  # twelve in all give a variance that Student's t can work with
_MOST_BATCHES = 72  # one and a half tuning times; beyond that, more tuning pays better
_OPENING = LEGS * (1 + _BATCHES_PER_LEG)  # epochs


class Part(NamedTuple):
    """One epoch of a confirmation."""

    length: float
    leg: int
    warming_up: bool
    probing: bool


class Confirmation(NamedTuple):
    """A confirmation that has had `done` epochs, after tuning for `tuning_time`."""

    done: int
    tuning_time: float
    unit: float  # a typical holding time
    probes: bool

    def next_part(self) -> Part:
        leg, place = divmod(self.done, 1 + _BATCHES_PER_LEG)
        opening = self.done < _OPENING
        warming_up, probing = opening and place == 0, self.probes and not opening
        # Where probes decide, the opening only looks for phases and measures what is reported.
        brief = warming_up or (opening and self.probes)
        length = self.tuning_time / _BATCHES_PER_TUNING_TIME * (_WARM_UP if brief else 1)
        return Part(max(length, _SHORTEST * self.unit), min(leg, LEGS - 1), warming_up, probing)

    @property
    def may_pass(self) -> bool:
        return self.done >= _OPENING + self.probes

    @property
    def share_used(self) -> float:
        return self.done / (_OPENING + 2 * _MOST_BATCHES if self.probes else LEGS + _MOST_BATCHES)
