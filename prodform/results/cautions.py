"""The warnings that the end of a task may call for."""

from collections.abc import Iterator

from prodform.agents.findings import Findings
from prodform.agents.mixing import LONG_PERIOD, STEPS_TO_LONG_PERIODS
from prodform.analysis.targets import raised_load
from prodform.base.arrays import Flags, Floats
from prodform.base.notes import Caution
from prodform.config.scenario import Scenario
from prodform.errors import listing
from prodform.results.verdict import Verdict, worst_first

_LONG_BATCH = 10  # holding times or sweeps, at frozen rates


def periods_are_short(scenario: Scenario, history: dict[str, Floats]) -> bool:
    """Return whether any network would remember its state for much of the longest period."""
    holding_time = 1 if scenario.engine.replicas else scenario.brief.event_duration
    shortest_long = _LONG_BATCH if history["frozen"][-1] else LONG_PERIOD
    return bool(history["period"].max() < shortest_long * holding_time)


def of_verdict(
    scenario: Scenario, verdict: Verdict, found: Findings, short_periods: bool, epochs: int
) -> Iterator[Caution]:
    """Yield why a run was overruled, and who saw that the network did not mix."""
    if verdict.refuted:
        yield Caution(f"not converged, as {verdict.refuted}")
    if names := listing(worst_first(scenario, verdict.unmixed, found)):
        cause = "it stays in one phase for long stretches"
        if short_periods:
            cause = "the periods were too short for it to forget its state"
        yield Caution(
            f"the network did not mix, as seen by {names}: {cause}. Occupancies may be far off, so "
            "they get no interval"
        )
    elif short_periods and verdict.status == "not-converged" and epochs >= STEPS_TO_LONG_PERIODS:
        yield Caution(
            f"the periods were too short for steady readings; a schedule.period of {LONG_PERIOD} "
            "holding times or more, or the default one, gives those"
        )


def of_rates(
    scenario: Scenario, stage: int, found: Findings, outside: Flags, noise: float
) -> Iterator[Caution]:
    """Yield what is amiss with the rates that were found, which are known to within `noise`."""
    held_back = listing(worst_first(scenario, found.at_bound & outside, found))
    if held_back and scenario.brief.promise.has_targets:
        limit = "the load on offer" if scenario.admission else "the bounds on r"
        yield Caution(f"{limit} kept these agents from their targets: {held_back}")
    if instability := scenario.problem.limits.instability(found.r):
        yield Caution(f"at these rates {instability.reason}")
    yield from raised_load(scenario, stage, found.r, noise)
