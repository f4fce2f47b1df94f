"""The side of an agent that keeps the evidence and votes. It never moves r."""

from typing import NamedTuple

import numpy as np

from prodform.agents.averages import Averages
from prodform.agents.brief import Brief
from prodform.agents.domains.domain import max_over_routes
from prodform.agents.findings import Findings, Mixing, findings_from
from prodform.agents.mixing import MixingTests, remembers_too_long
from prodform.agents.promises.evidence import Evidence, Means
from prodform.agents.promises.probes import Probes
from prodform.agents.scouting import strays
from prodform.agents.statistics.autocorrelation import Autocorrelation
from prodform.base.arrays import Flags, Floats
from prodform.base.state import State, inner, nested
from prodform.messages.epoch import Epoch, Phase, Question
from prodform.messages.reading import Reading


class Answer(NamedTuple):
    """An agent's reply to one epoch: its vote, and its relative errors for the recorder."""

    settled: Flags
    error: Floats  # in this period alone
    average_error: Floats


class Judge:
    """Averages what the agent sees, and asks the promise whether that is within the tolerance.

    An agent votes "settled" if its promise is surely kept, and its tests of mixing raise no
    objection. An agent that does not tune has no promise to keep.
    """

    def __init__(self, brief: Brief, saved: State) -> None:
        self._brief = brief
        self._time = float(saved.get("time", 0))  # at the start of the latest epoch
        self._averages = Averages(brief.traits.averaged, saved)
        self._mixing = MixingTests(
            self._averages,
            brief.promise.compared_rows,
            brief.traits.shows_phase,
            brief.domain.dimension,
            len(brief.ids),
            saved,
        )
        self._probes = brief.promise.new_probes(brief.ids, inner("probes", saved))

    def begin_epoch(self, epoch: Epoch, autocorrelation: Autocorrelation | None) -> None:
        """Note the time, and what the copies of the network remembered if there are any."""
        self._time = epoch.start
        if autocorrelation:
            self._mixing.add(epoch, autocorrelation)

    def usual_reading(self, epoch: Epoch, seen: Reading) -> Reading:
        """Return the average of the readings before this epoch, or else this epoch's own."""
        return self._averages.usual_reading(epoch, seen)

    def record_tuning(self, epoch: Epoch, gradient: Floats, seen: Reading) -> None:
        """Take in a period of tuning. Since r moves on, any measurement at frozen rates is void."""
        self._mixing.remember_legs(epoch)
        self._averages.add_tuning(epoch, gradient, seen)
        self._probes = self._brief.promise.new_probes(self._brief.ids, {})

    def record_frozen(self, epoch: Epoch, gradient: Floats, seen: Reading) -> None:
        """Take in a period at frozen rates, or at one end of the tolerance around them."""
        if epoch.phase is Phase.PROBING:
            self._probes_under_way().add(gradient, epoch.period)
        elif epoch.scout is None:
            self._averages.add_frozen(epoch, gradient, seen)

    def next_probe(self, r: Floats, question: Question) -> Floats:
        """Return the end of the tolerance around r that each agent tries next."""
        return self._probes_under_way().next_r(r, question, self._brief.domain)

    def _probes_under_way(self) -> Probes:
        assert self._probes is not None, "the coordinator probes only where the promise does"
        return self._probes

    def vote(
        self, epoch: Epoch, gradient: Floats, seen: Reading, r: Floats, learnt: State
    ) -> Answer:
        """Answer the epoch's question about r. `learnt` is the state of the adjustments."""
        brief, averages = self._brief, self._averages
        tuning = brief.goal_at(self._time).tuning
        if epoch.scout is not None:
            return self._vote_on_scout(epoch, gradient, seen, r, learnt)
        if averages.tuning is None:  # the run only measures
            return Answer(~tuning, max_over_routes(gradient), max_over_routes(gradient))

        evidence = self._evidence(averages.frozen or averages.tuning, epoch.question, r, learnt)
        tolerance = brief.promise.tolerance(evidence)
        if epoch.phase is Phase.PROBING:
            probes = self._probes_under_way()
            lower_is_sure, upper_is_sure = probes.point_inwards(evidence, seen)
            probes.turn_to_doubt(lower_is_sure, upper_is_sure)
            kept = lower_is_sure & upper_is_sure
        else:
            kept = brief.promise.is_surely_kept(evidence, tolerance.allowed, seen)
        objects = self._mixing.objectors(epoch) & (tuning | brief.fixed)
        return Answer(
            settled=(kept | ~tuning) & ~objects,
            error=max_over_routes(brief.promise.miss(gradient) / tolerance.scale),
            average_error=max_over_routes(brief.promise.error(evidence, tolerance.scale)),
        )

    def _vote_on_scout(
        self, epoch: Epoch, gradient: Floats, seen: Reading, r: Floats, learnt: State
    ) -> Answer:
        """The promise has been judged by now. An agent objects only if it sees another phase."""
        promise = self._brief.promise
        assert self._averages.frozen is not None, "scouts follow the legs"
        evidence = self._evidence(self._averages.frozen, epoch.question, r, learnt)
        strayed = np.zeros(len(self._brief.ids), bool)
        if epoch.phase is not Phase.WARMING_UP:
            strayed = strays(evidence, seen, epoch.period) & (evidence.tuning | evidence.fixed)
        self._mixing.add_scout(epoch, strayed)
        scale = promise.tolerance(evidence).scale
        return Answer(
            settled=~strayed,
            error=max_over_routes(promise.miss(gradient) / scale),
            average_error=max_over_routes(promise.error(evidence, scale)),
        )

    def findings(self, question: Question, r: Floats, latest_r: Floats, learnt: State) -> Findings:
        """Report from the measurement at frozen rates where there is one, else from the tuning."""
        averages, promise = self._averages, self._brief.promise
        means = averages.long_enough_frozen() or averages.tuning or averages.frozen
        assert means is not None
        evidence = self._evidence(means, question, r, learnt)
        swing = promise.swing(evidence, averages.longest_period)
        traits = self._brief.traits
        mixing = np.maximum(
            self._mixing.grade(
                question, evidence.frozen, swing, traits.jump, evidence.event_duration
            ),
            Mixing.UNMIXED.where(promise.locks(evidence) | remembers_too_long(means, traits)),
        )
        found = findings_from(evidence, promise, latest_r)
        return found.without_intervals(mixing >= Mixing.DOUBTFUL)._replace(mixing=mixing)

    def _evidence(self, means: Means, question: Question, r: Floats, learnt: State) -> Evidence:
        brief, mean = self._brief, means.mean
        goal = brief.goal_at(self._time)
        return Evidence(
            r=r,
            question=question,
            means=means,
            mean=mean,
            rows=self._averages.rows,
            usual=self._averages.rows.reading(mean),
            probed=self._probes.measured_ends() if self._probes else [],
            learnt=learnt,
            objective=goal.objective,
            tuning=goal.tuning,
            fixed=brief.fixed,
            estimator=brief.estimator,
            domain=brief.domain,
            event_duration=brief.event_duration,
            jump=brief.traits.jump,
            noise=brief.noise.size,
        )

    def state(self) -> State:
        """Return all the evidence, under the names that checkpoints use."""
        state = {"time": np.array(self._time)} | self._averages.state() | self._mixing.state()
        return state | nested("probes", self._probes.state() if self._probes else {})
