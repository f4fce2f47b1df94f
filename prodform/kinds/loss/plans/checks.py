"""The simulations that check a plan: of the network itself, and of each failure to survive."""

import hashlib
import time
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from prodform.agents.findings import Z95
from prodform.base.arrays import Floats
from prodform.errors import counted
from prodform.kinds.loss.network import Calls
from prodform.kinds.loss.plans.design import ROOMY, Blocking
from prodform.presenting.record import Record
from prodform.problem.lab import Experiment, SearchLab

# Most failures leave every class far below its goal, which a short simulation can show.
_SHARES_OF_LENGTH = 1 / 12, 1 / 3, 1
_SECONDS_BETWEEN_REPORTS = 3.0


def _with_seed(experiment: Experiment, trial: int, case: int = 0, stage: int = 0) -> Experiment:
    """Each has its own, far from any that a user would choose for a second opinion."""
    return experiment.reseeded((trial << 64) + (case << 96) + (stage << 128))


def _blocking_in(record: Record) -> Floats:
    return np.array([record.columns["blocking"], record.columns["blocking_ci95"] / Z95])


def _failure_checked(
    failure: Experiment, goals: Floats, length: float, trial: int, case: int
) -> Floats:
    for stage, share in enumerate(_SHARES_OF_LENGTH):
        fresh = _with_seed(failure, trial, case, stage)
        mean, error = found = _blocking_in(fresh.measured(share * length))
        if (mean + ROOMY * error <= goals)[goals < 1].all():
            break
    return found


class Checks:
    """Makes the trials of a search, and has the lab save what they found.

    A search depends on nothing but its trials. So it is resumed by doing it again, with those that
    were saved looked up.
    """

    def __init__(self, lab: SearchLab, r: Floats, goals: Floats) -> None:
        self._lab, self._r, self._goals = lab, r, goals
        self._tried: list[Calls] = []  # the network of each trial
        self._records: dict[int, Record] = {}

    def record_of(self, network: Calls) -> Record:
        """Return the record of the trial that this network had."""
        trial = self._tried.index(network) + 1
        if trial not in self._records:
            experiment = _with_seed(self._lab.experiment(network, self._r), trial)
            length = experiment.time_to_see(self._goals.min())
            self._records[trial] = self._lab.measured_in_place(experiment, length)
        return self._records[trial]

    def trial(self, cases: Sequence[Calls]) -> Blocking:
        """Simulate the network, and then its failures with one on each core."""
        self._tried.append(cases[0])
        lab, trial = self._lab, len(self._tried)
        plan = hashlib.sha256(cases[0].capacity.tobytes()).hexdigest()[:12]
        keys = [f"trial{trial}.{plan}.{case}" for case in range(len(cases))]
        if keys[0] not in lab.saved:
            lab.saved[keys[0]] = _blocking_in(self.record_of(cases[0]))
        jobs: dict[int, Callable[[], Floats]] = {}
        for case in (case for case, key in enumerate(keys) if key not in lab.saved):
            failure = lab.experiment(cases[case], self._r)
            goals = np.where(cases[case].cut_off, 1, self._goals)
            length = failure.time_to_see(self._goals.min())
            jobs[case] = partial(_failure_checked, failure, goals, length, trial, case)

        due, failures = time.monotonic(), len(cases) - 1
        try:
            for done, (case, found) in enumerate(lab.side_by_side(jobs), failures - len(jobs) + 1):
                lab.saved[keys[case]] = found
                if time.monotonic() >= due:
                    lab.save()
                    of_all = counted(failures, "failure")
                    lab.notes.tell(f"plan {trial}: simulated {done:,} of {of_all}")
                    due = time.monotonic() + _SECONDS_BETWEEN_REPORTS
        finally:
            lab.save()
        return Blocking(*np.stack([lab.saved[key] for key in keys], axis=1))
