"""Telling the user early that a run will be long, where there is a quicker way to its answer."""

import math

from prodform.analysis.optimum import cheap_model, cheap_optimum, first_guess
from prodform.base.notes import Notes
from prodform.config.scenario import Scenario
from prodform.errors import counted
from prodform.runtime.loop import Progress

_LONG_RUN = 30.0  # seconds, beyond which another engine is worth a mention
# Transitions, beyond which a calculation is. They take a core about 10 s. Work is counted, and not
# seconds, so that a short run on a busy machine stays quiet.
_LONG_BESIDE_SOLVE = 2e8
_USE_REPLICAS = (
    'for so long a run, --engine replicas (engine="replicas") finds such rates far sooner'
)


class Hints:
    """Watches a run's progress, and gives each hint at most once.

    The result keeps the hints, so each must still read true when the run is over.
    """

    def __init__(self, scenario: Scenario, notes: Notes) -> None:
        self._scenario, self._notes = scenario, notes
        budget = scenario.stop.seconds or math.inf
        # With a rule of one's own, the way to the rates is the question.
        wants_rates = scenario.stop.lowest_rung > 0 and scenario.plugins.rule is None
        self._may_copy = wants_rates and scenario.suits_replicas and budget > _LONG_RUN
        self._may_grow = True
        self._may_solve = wants_rates and not scenario.changes and not scenario.engine.replicas

    def watch(self, progress: Progress) -> None:
        """Hear of one more epoch."""
        seconds, done = progress.seconds, progress.outlook.done
        foreseen = seconds + (progress.seconds_left or 0)
        if self._may_copy and seconds > _LONG_RUN / 10 and foreseen > _LONG_RUN:
            self._may_copy = False
            self._notes.add(_USE_REPLICAS)
        if (
            self._may_grow
            and progress.idle_cores
            and seconds > _LONG_RUN / 10
            and foreseen > _LONG_RUN
        ):
            self._may_grow = False
            self._notes.add(
                f"this run leaves {counted(progress.idle_cores, 'core')} idle for want of copies; "
                'medium.replicas = "auto" would use them all'
            )
        work = progress.transitions
        foreseen_work = work / done if done else work
        if self._may_solve and min(10 * work, foreseen_work) > _LONG_BESIDE_SOLVE:
            self._may_solve = False
            if _solve_is_quick(self._scenario):
                self._notes.add(
                    "`prodform solve` calculates the same rates exactly, and at once; "
                    f"tuning them was foreseen to take {foreseen:,.0f} s or more"
                )


def _solve_is_quick(scenario: Scenario) -> bool:
    model = cheap_model(scenario, 0)
    if model is None:
        return False
    return cheap_optimum(scenario, 0, model, first_guess(scenario, 0)) is not None
