"""The planner of a loss network: a search for capacities, from the lab to its record."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from prodform.base.arrays import Floats
from prodform.base.notes import Caution
from prodform.errors import listing
from prodform.keys.values import Roster
from prodform.kinds.loss.goals import with_goals
from prodform.kinds.loss.network import Calls
from prodform.kinds.loss.plans.capacity import Capacity
from prodform.kinds.loss.plans.checks import Checks
from prodform.kinds.loss.plans.design import SURE, Design
from prodform.kinds.loss.plans.present import CapacityPresenter
from prodform.problem.lab import SearchLab
from prodform.problem.planner import Planner, Searched
from prodform.topology.outages import with_circuits


@dataclass(frozen=True)
class CapacityPlanner(Planner):
    """Finds the circuits to add for the objective `capacity`, and takes a plan from a result."""

    network: Calls

    def search(self, lab: SearchLab, method: str) -> Searched:
        """Return the record of the planned network, from its trial or else by calculation."""
        aim, r = lab.aim, lab.given_r()
        assert isinstance(aim, Capacity)
        checks = Checks(lab, r, aim.goals)
        plan = aim.plan(self.network, r, method, checks.trial)
        if plan.changed_by_trials is None:
            record = lab.experiment(plan.cases[0], r).calculated(plan.method)
        else:
            record = checks.record_of(plan.cases[0])

        goals = np.where([case.cut_off for case in plan.cases], 1, aim.goals)  # a row per case
        entries = _entries(plan, goals, record.entry("links"))
        lab.notes.add(*_cautions(entries))
        record = record.extended(entries, presenter=CapacityPresenter())
        at_least = plan.blocking.mean - SURE * np.nan_to_num(plan.blocking.error)
        worst = np.where(goals < 1, at_least, 0).max(axis=0)
        record = with_goals(record, aim.goals, worst, lab.notes)
        return Searched(record, record.entry("above_goal"))

    def as_planned(self, result: Mapping[str, Any]) -> Calls | None:
        """Return the network with the capacities that this result planned, if it planned any."""
        network, links = self.network, result.get("links", [])
        planned = {link["name"]: link["capacity"] for link in links if "added" in link}
        if not planned:
            return None
        roster = Roster(network.links, noun="link")
        circuits = roster.values("the planned capacity", planned).astype(np.int64)
        left_out = roster.places("the failed links", result.get("failed", []))
        circuits[left_out] = network.installed[left_out]
        account = network.account.noting("took the capacities that were planned")
        return replace(with_circuits(network, circuits), too_small="", account=account)


def _entries(plan: Design, goals: Floats, links: list[dict[str, Any]]) -> dict[str, Any]:
    """Return the entries that a plan adds to result.json."""
    changed, names = plan.changed_by_trials, plan.cases[0].names
    sure = (plan.blocking.mean + SURE * plan.blocking.error <= goals * (1 + 1e-9)) | (goals == 1)
    added = zip(links, plan.added.tolist(), strict=True)
    entries = {
        "links": [link | {"added": circuits} for link, circuits in added],
        "method": plan.method,
        "exact": changed is None,
        "fixed": False,
        "cost": plan.cost,
        "cost_at_least": plan.cost_at_least,
        "added_after_simulation": None if changed is None else int(changed[changed > 0].sum()),
        "removed_after_simulation": None if changed is None else -int(changed[changed < 0].sum()),
        "unconfirmed": [names[k] for k in np.flatnonzero(~sure.all(axis=0))],
    }
    return entries | ({"failures": list(_failures(plan, goals))} if plan.failures else {})


def _failures(plan: Design, goals: Floats) -> Iterator[dict[str, Any]]:
    """Yield a row for each failed link, with the class that fares worst and those cut off.

    The failures that bring a class closest to its goal come first.
    """
    closeness, intact = np.where(goals < 1, plan.blocking.mean / goals, -1)[1:], plan.cases[0]
    for place in np.argsort(-closeness.max(axis=1), kind="stable"):
        worst, case = int(closeness[place].argmax()), place + 1
        any_left = goals[case, worst] < 1
        cut_off = np.flatnonzero(plan.cases[case].cut_off & ~intact.cut_off)
        yield {
            "link": plan.failures[place],
            "worst_class": intact.names[worst] if any_left else None,
            "blocking": float(plan.blocking.mean[case, worst]) if any_left else None,
            "cut_off": [intact.names[k] for k in cut_off],
        }


def _cautions(entries: dict[str, Any]) -> Iterator[Caution]:
    if unconfirmed := listing(entries["unconfirmed"]):
        yield Caution(f"the simulation could not confirm the goal of {unconfirmed}")
    if bridges := [each["link"] for each in entries.get("failures", []) if each["cut_off"]]:
        yield Caution(
            f"classes are cut off, at any capacity, if one of these fails: {listing(bridges)}"
        )
