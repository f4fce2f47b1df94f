"""The verdict: the one place where a result gets its status.

A run is `converged` only if both of these hold:

1. The coordinator ended it as `CONFIRMED`. That takes a measurement at frozen rates in which every
   agent voted that its promise is surely kept, and that it saw the network mix.
2. No exact calculation, where one is cheap, shows the promise to be broken. This is the veto.

A calculation or a plan is `finished` unless it falls short, since it promises nothing by chance.
"""

from dataclasses import dataclass, field

import numpy as np

from prodform.agents.findings import Findings
from prodform.analysis import veto
from prodform.analysis.optimum import Solution, short_of_target
from prodform.analysis.veto import Calculation
from prodform.base.arrays import Flags
from prodform.config.scenario import Scenario
from prodform.coordinator.clocks import Ending
from prodform.errors import listing
from prodform.presenting.summary import Status

_STATUS_OF: dict[Ending, Status] = {
    Ending.CONFIRMED: "converged",
    Ending.UNCONFIRMED: "not-converged",
    Ending.NOTHING_TO_CONFIRM: "finished",
}


@dataclass(frozen=True)
class Verdict:
    """A result's status, and the agents that it rests on."""

    status: Status
    outside: Flags  # of the tolerance
    unmixed: Flags  # they did not see the network's whole law
    refuted: str | None = None  # why an exact calculation overruled `converged`
    out_of_reach: list[str] = field(default_factory=list)  # no rates within the bounds serve them


def worst_first(scenario: Scenario, which: Flags, found: Findings) -> list[str]:
    """Return the names of these agents, the one with the largest error first."""
    agents = np.flatnonzero(which)
    agents = agents[np.argsort(-np.abs(found.error[agents]), kind="stable")]
    return [scenario.network.names[agent] for agent in agents]


def of_run(
    scenario: Scenario, ending: Ending, found: Findings, exact: Calculation | None, frozen: bool
) -> Verdict:
    """Judge a run or a simulation. `frozen` says that its last epoch was at frozen rates."""
    status = _STATUS_OF[ending]
    if exact is None:
        return Verdict(status, found.outside, found.unmixed)

    unmixed = found.unmixed
    if frozen or status == "finished":
        unmixed = unmixed | veto.intervals_refuted(found, exact.occupancy)
    if status == "converged":
        broken, fault = veto.refutation(scenario, exact, found.r)
        if names := listing(worst_first(scenario, broken, found)):
            refuted = f"exact calculation shows that these agents {fault}: {names}"
            return Verdict("not-converged", broken, unmixed, refuted)
    out_of_reach = scenario.roster.named(exact.out_of_reach) if status == "not-converged" else []
    return Verdict(status, found.outside, unmixed, out_of_reach=out_of_reach)


def of_solution(scenario: Scenario, solution: Solution, found: Findings) -> Verdict:
    """Judge a calculation. At the optimum, only a bound can keep an agent from its target."""
    outside = found.outside
    if solution.arrived:
        short = short_of_target(scenario, 0, solution.reading, solution.r)
        outside = short if scenario.admission else short & outside
    is_stable = not scenario.problem.limits.instability(found.r)
    sound = solution.arrived and not outside.any() and is_stable
    return Verdict("finished" if sound else "not-converged", outside, found.unmixed)


def of_search(unmet: list[str]) -> Status:
    """Judge a planner's search by the agents whose goal it does not meet."""
    return "not-converged" if unmet else "finished"
