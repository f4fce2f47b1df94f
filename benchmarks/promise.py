"""How often `converged` and the intervals are wrong, with the veto of exact calculation off.

Each problem is tuned, then simulated at the reported r for random, often far too short, times.
The figures do not depend on the machine's speed, but another processor may round otherwise.
"""

import math
import tempfile
import zlib
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from support import loss_blocking, loss_settings, random_loss

import prodform
from benchmarks import hard_problems, packet_problems, problems, written_plans
from benchmarks.common import Settings, row
from benchmarks.problems import Problem
from prodform import tasks
from prodform.api.keywords import scenario_from
from prodform.base.arrays import Floats
from prodform.presenting.record import Record
from prodform.runtime.placement import Placement

SAMPLED = hard_problems.ON_BOTH | hard_problems.ON_REPLICAS_ALONE
TIMED = packet_problems.FAMILIES | hard_problems.ON_EVENTS_ALONE
HARD = SAMPLED | TIMED
FAMILIES = problems.FAMILIES | HARD
ON_EVENTS = (*problems.ON_EVENTS, *hard_problems.ON_BOTH, *TIMED)
ON_REPLICAS = (*problems.ON_REPLICAS, *SAMPLED)
_LEAST_CONVERGED = {("Links at 95%", "replicas"): 0.9, ("Cliques", "replicas"): 1}
MOST_WRONG, LEAST_COVERED = 0.05, 0.9
_PROBLEMS_EACH = 80
# The agents of a network with phases err together, so 80 problems give a cover only to about 3%.
_MORE_PROBLEMS = {"Two phases": 400, "Hidden phases": 400}
_SIMULATIONS = 6  # per problem, so that a coverage is known to about 1%
_HERE = Placement("none")


class Score(NamedTuple):
    """Counts over problems. An interval counts as a share of its problem's agents."""

    runs: float
    converged: float
    wrong: float
    run_intervals: float
    run_covered: float
    simulate_intervals: float
    simulate_covered: float

    @classmethod
    def total(cls, scores: Iterable["Score"]) -> "Score":
        return cls(*np.sum(list(scores), axis=0).tolist())


def _intervals(problem: Problem, r: Floats, record: Record) -> tuple[float, float]:
    occupancy, width = (record.columns[name] for name in problem.columns)
    return np.isfinite(width).mean(), (np.abs(occupancy - problem.occupancy(r)) <= width).mean()


def _on_replicas(keywords: Settings | None, sweeps_per_time: float) -> Settings | None:
    if keywords is None:
        return None
    budget = {"time": math.ceil(keywords["time"] * sweeps_per_time)} if "time" in keywords else {}
    return keywords | budget | {"engine": "replicas"}


def score(family: str, seed: int, engine: str = "events") -> Score:
    rng = np.random.default_rng([zlib.crc32(family.encode()), seed])
    problem, lengths = FAMILIES[family](rng), (2.5, 4.5)
    if engine == "replicas":
        while "changes" in problem.keywords:
            problem = FAMILIES[family](rng)
        # Budgets shrink, as a sweep of all the copies tells far more. That of a loss network also
        # costs far more.
        share = 10 ** rng.uniform(-2, 0) / (100 if isinstance(problem.source, dict) else 1)
        keywords, first = (_on_replicas(own, share) for own in (problem.keywords, problem.first))
        if problem.sweeps:
            keywords["time"] = problem.sweeps
        problem, lengths = problem._replace(keywords=keywords, first=first), (1.5, 3.5)
    scenario = scenario_from(problem.source, problem.keywords | {"seed": seed})
    with tempfile.TemporaryDirectory() as folder:
        out = None if problem.first is None else Path(folder)
        if problem.first is not None:
            first = scenario_from(problem.source, problem.first | {"seed": seed})
            tasks.tune(first, _HERE, out, veto=False)
        tuned = tasks.tune(scenario, _HERE, out, resume=out is not None, veto=False)
    _, r = tasks.taken_from(scenario, {**tuned.summary, "agents": list(tuned.entries())})
    converged = tuned.summary["status"] == "converged"
    measured = []
    for fresh in rng.integers(1e9, size=_SIMULATIONS):
        keywords = (problem.afterwards or problem.keywords) | dict.fromkeys(["changes", "start"])
        again = scenario_from(problem.source, keywords | {"seed": fresh})
        duration = scenario.unit * 10 ** rng.uniform(*lengths)
        duration = round(duration) if engine == "replicas" else duration
        measured.append(
            _intervals(problem, r, tasks.measure(again, duration, r, _HERE, veto=False))
        )
    wrong = converged and not problem.is_right(r)
    return Score(1, converged, wrong, *_intervals(problem, r, tuned), *np.mean(measured, axis=0))


def capacities_fall_short(seed: int) -> bool:
    """By exact calculation, for a plan that was made by formula and simulation."""
    rng = np.random.default_rng([zlib.crc32(b"Capacity"), seed])
    (given, classes), goal = random_loss(rng), 10 ** rng.uniform(-2.3, -0.5)
    keywords = {"objective": "capacity", "blocking": goal, "method": "reduced-load", "seed": seed}
    links = prodform.solve(loss_settings(given, classes), **keywords).to_dict()["links"]
    return bool(loss_blocking([link["capacity"] for link in links], classes).max() > goal)


def main() -> None:
    headings = "run: intervals", "cover", "simulate: intervals", "cover"
    row("family", "engine", "runs", "converged", "wrongly", *headings)
    failures = []
    with ProcessPoolExecutor() as pool:
        for family, engine in [
            *product(ON_EVENTS, ["events"]),
            *product(ON_REPLICAS, ["replicas"]),
        ]:
            seeds = range(_MORE_PROBLEMS.get(family, _PROBLEMS_EACH))
            runs, converged, wrong, *intervals = Score.total(
                pool.map(partial(score, family, engine=engine), seeds)
            )
            given, covered = np.reshape(intervals, (2, 2)).T
            shares = np.column_stack([given / runs, covered / np.maximum(given, 1e-9)]).ravel()
            row(
                family,
                engine,
                int(runs),
                f"{converged / runs:.0%}",
                int(wrong),
                *(f"{s:.0%}" for s in shares),
            )
            if (
                wrong > (1 if family in HARD else MOST_WRONG * runs)
                or (covered < LEAST_COVERED * given).any()
                or converged < _LEAST_CONVERGED.get((family, engine), 0) * runs
            ):
                failures.append(f"{family} on {engine}")
        short = sum(pool.map(capacities_fall_short, range(_PROBLEMS_EACH)))
        plans = pool.map(written_plans.converged_and_wrongly, range(_PROBLEMS_EACH))
        converged, wrong = np.sum(list(plans), axis=0)
    row("Written plans", "events", _PROBLEMS_EACH, f"{converged / _PROBLEMS_EACH:.0%}", wrong)
    failures += ["Written plans"] * int(wrong > 0 or converged < _PROBLEMS_EACH / 2)
    row("Capacity: plans with a class above its goal", f"{short} of {_PROBLEMS_EACH}")
    failures += ["Capacity"] * (short > MOST_WRONG * _PROBLEMS_EACH)
    if failures:
        raise RuntimeError(f"the promise is broken for: {', '.join(failures)}")
