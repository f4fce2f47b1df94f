"""An agent's own tests of whether the network mixes, so that its averages can be believed.

A network that stays in one phase gives steady readings that are far from its long-run law. There
are four signs of that:

- The legs of a measurement, which start from states far apart, give different means.
- A scout, which starts from yet another state, stays far from those means (`scouting.py`).
- Copies of the network still remember their earlier state.
- In tuning, the readings swing so widely that feedback must be throwing the network to and fro.

The first three hold back a vote. At the end of a run all four, and some lesser signs, come to one
grade for each agent, which says how far its averages can be believed.
"""

import numpy as np

from prodform.agents.averages import Averages
from prodform.agents.domains.domain import max_over_routes
from prodform.agents.findings import Mixing
from prodform.agents.promises.evidence import Means
from prodform.agents.statistics.autocorrelation import Autocorrelation
from prodform.agents.statistics.batch_means import BatchMeans
from prodform.agents.statistics.rows import OCCUPANCY
from prodform.agents.traits import Traits
from prodform.base.arrays import Flags, Floats, Ints
from prodform.base.state import State, inner, nested, restored, state_of
from prodform.messages.epoch import Epoch, Phase, Question

# The families "Two phases" and "Ordered spins" of `python -m benchmarks promise` check all these.
# Below this correlation over a third of a period, a confirmation has time to forget its starts.
CORRELATION_TO_CONFIRM = 0.1
# Above this one, the warm-up of a measurement was too short.
CORRELATION_TO_MEASURE = 0.4
# The swing is the variance of a period's reading over that of an instant's. It is about twice the
# network's correlation time over the period. Unless it is small, feedback steers each reading.
_SWING_IF_STEERED = 0.03
_SWING_IF_FLIPPING = 0.25
_SWING_IF_COPIES_FLIP = 0.12  # copies average a swing out, unless they all turn over at once
_LEAST_AIRTIME = 1e-6
STEPS_TO_LONG_PERIODS = 40  # by then the usual periods are long wherever the network mixes well
LONG_PERIOD = 100  # holding times, or sweeps


def remembers_too_long(means: Means, traits: Traits) -> Flags | bool:
    """Return the links whose correlation time, σ² / (2 θ (1 − θ)), passes their sort's limit.

    It is only measured at frozen rates.
    """
    if not isinstance(means, BatchMeans) or np.isinf(traits.longest_memory):
        return False
    airtime = np.clip(means.mean[OCCUPANCY], _LEAST_AIRTIME, 1 - _LEAST_AIRTIME)
    most = 2 * airtime * (1 - airtime) * traits.longest_memory
    return np.asarray(means.long_run_variance(OCCUPANCY) > most)


class MixingTests:
    """Applies those tests to the agent's averages, and remembers what they last found."""

    def __init__(
        self, averages: Averages, rows: tuple[int, ...], fields: tuple[str, ...],
        dimension: Ints | int, count: int, saved: State,
    ) -> None:  # fmt: skip
        """The legs are compared in these `rows` and `fields`, of `dimension` entries per agent."""
        self._averages, self._rows, self._dimension = averages, rows, dimension
        self._fields = fields
        self._nobody = np.zeros(count, bool)
        self._legs_differed: Flags = saved.get("split", self._nobody)
        self._strayed: Flags = saved.get("strayed", self._nobody)  # in the latest scouts
        self._autocorrelation = restored(Autocorrelation, inner("memory", saved))

    def add(self, epoch: Epoch, autocorrelation: Autocorrelation) -> None:
        """Take in a period's autocorrelation. Those of one measurement are pooled."""
        if epoch.phase in (Phase.WARMING_UP, Phase.PROBING) or epoch.scout is not None:
            return
        if epoch.frozen and self._averages.frozen and self._autocorrelation:
            autocorrelation = self._autocorrelation + autocorrelation
        self._autocorrelation = autocorrelation

    def add_scout(self, epoch: Epoch, strayed: Flags) -> None:
        """Note the agents that found another phase. The first scout wipes the slate clean."""
        is_first = epoch.scout == 0 and epoch.phase is Phase.WARMING_UP
        self._strayed = strayed if is_first else self._strayed | strayed

    def remember_legs(self, epoch: Epoch) -> None:
        """Keep what the legs showed, before a step of tuning drops their measurement."""
        if epoch.starts_afresh:
            self._legs_differed = self._strayed = self._nobody
        else:
            self._legs_differed = self._legs_differ(epoch.question)

    def _legs_differ(self, question: Question) -> Flags:
        frozen = self._averages.long_enough_frozen()
        if frozen is None:
            return self._legs_differed
        layout = self._averages.rows
        rows = [
            *self._rows,
            *(layout.index(name) for name in self._fields if name in layout.fields),
        ]
        p_value = np.min([frozen.p_value_of_legs(row) for row in rows], axis=0)
        differ: Flags = p_value < question.false_alarm / self._dimension
        return max_over_routes(differ)

    def objectors(self, epoch: Epoch) -> Flags:
        """Return the agents that withhold their vote in this epoch."""
        question = epoch.question
        objectors = self._legs_differ(question) if epoch.frozen else self._nobody
        if self._autocorrelation and question.final:
            limit = CORRELATION_TO_MEASURE if epoch.frozen else CORRELATION_TO_CONFIRM
            return objectors | self._autocorrelation.exceeds(limit, question.false_alarm)
        return objectors

    def grade(
        self, question: Question, frozen: bool, swing: Floats | None, jump: Floats | float,
        holding_time: float,
    ) -> Ints:  # fmt: skip
        """Return each agent's `Mixing` at the end of a run: the worst that any test gives.

        `frozen` says which averages are reported. `swing` is that of tuning, where it is known.
        """
        by_memory = np.maximum(self._by_swing(swing), self._by_copies(question, frozen))
        long_period = LONG_PERIOD * (1 if self._autocorrelation else holding_time)
        is_early = self._averages.steps < STEPS_TO_LONG_PERIODS
        if not frozen and (is_early or self._averages.longest_period < long_period):
            # Short periods look like that in any network.
            by_memory = np.minimum(by_memory, Mixing.DOUBTFUL)
        by_starts = Mixing.UNMIXED.where(self._legs_differ(question) | self._strayed)
        by_traces = self._by_traces_of_starts(question, jump)
        return np.maximum(by_memory, np.maximum(by_starts, by_traces))

    def _by_swing(self, swing: Floats | None) -> Ints:
        if swing is None:
            return Mixing.MIXED.where(self._nobody)
        copies = self._autocorrelation
        is_steered = swing * (copies.copies if copies else 1) > _SWING_IF_STEERED
        flips = swing > (_SWING_IF_COPIES_FLIP if copies else _SWING_IF_FLIPPING)
        return np.maximum(Mixing.DOUBTFUL.where(is_steered), Mixing.UNMIXED.where(flips))

    def _by_copies(self, question: Question, frozen: bool) -> Ints:
        if (copies := self._autocorrelation) is None:
            return Mixing.MIXED.where(self._nobody)
        remember = Mixing.UNMIXED.where(
            copies.exceeds(CORRELATION_TO_MEASURE, question.false_alarm)
        )
        if frozen:
            return remember
        may_lag = copies.exceeds(CORRELATION_TO_CONFIRM, false_alarm=0.5)
        return np.maximum(remember, Mixing.DOUBTFUL.where(may_lag))

    def _by_traces_of_starts(self, question: Question, jump: Floats | float) -> Ints:
        """Grade the agents whose copies forget slowly in a measurement, and worse if they drifted.

        At rest, a batch's mean cannot vary more than the mean of the copies at one instant does.
        All legs may drift alike, so comparing them would not show that.
        """
        copies, batches = self._autocorrelation, self._averages.long_enough_frozen()
        if copies is None or batches is None:
            return Mixing.MIXED.where(self._nobody)
        slow = copies.exceeds(CORRELATION_TO_CONFIRM, question.false_alarm)
        of_one_copy = jump**2 * copies.expected / (2 * copies.copies)
        of_batches = max_over_routes(batches.variance(OCCUPANCY)) * batches.count / batches.time
        drifted = slow & (of_batches > of_one_copy * batches.count / copies.copies)
        return np.maximum(Mixing.SLOW.where(slow), Mixing.DOUBTFUL.where(drifted))

    def state(self) -> State:
        """Return what the tests remember, under the names that checkpoints use."""
        state = {"split": self._legs_differed, "strayed": self._strayed}
        return state | nested("memory", state_of(self._autocorrelation))
