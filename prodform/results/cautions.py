"""The warnings that the end of a task may call for."""

from collections.abc import Iterator

from prodform.agents.findings import Findings
from prodform.analysis.targets import raised_load
from prodform.base.arrays import Flags
from prodform.base.notes import Caution
from prodform.config.scenario import Scenario
from prodform.errors import listing
from prodform.results.verdict import Verdict, worst_first


def of_verdict(scenario: Scenario, verdict: Verdict, found: Findings) -> Iterator[Caution]:
    """Yield why a run was overruled, and who saw that the network did not mix."""
    if verdict.refuted:
        yield Caution(f"not converged, as {verdict.refuted}")
    if names := listing(worst_first(scenario, verdict.unmixed, found)):
        yield Caution(
            f"the network did not mix, as seen by {names}: it stays in one phase for long "
            "stretches. Occupancies may be far off, so they get no interval"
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
