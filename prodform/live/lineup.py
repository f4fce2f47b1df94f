"""From a scenario to the assignments of its live agents."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from prodform.agents.brief import Brief
from prodform.agents.domains.box import Box
from prodform.agents.estimators.occupancy import Occupancy
from prodform.agents.mailbox import Postage
from prodform.base.notes import Caution
from prodform.config import devices, unused
from prodform.config.assembly import build, planned_ahead
from prodform.config.draft import Draft
from prodform.config.scenario import Scenario
from prodform.errors import InputError, listing, within
from prodform.live.assignment import TOLERANCE, Assignment, Command
from prodform.objectives.kind import kind_of
from prodform.problem.controls import Equipment
from prodform.scenarios import shipped
from prodform.topology import limits

MOST_AGENTS = 5000
HEADROOM = 5.0  # in r. An agent whose goal cannot be met rises no further by default.
_MESSAGE_LIFE = 25  # periods by default, since a neighbour may be gone for good
_OF_AGENTS = {"at", "target"}  # the keys of [[changes]] that need no model


class Lineup(NamedTuple):
    """A scenario as it runs live. Fixed agents have no assignment, so nothing touches them."""

    scenario: Scenario
    equipment: Equipment
    assignments: dict[str, Assignment]
    period: float
    notes: list[str]

    @property
    def system(self) -> str:
        """What the agents act on: "devices", or the value of `live.system`."""
        keys = self.scenario.live
        return "devices" if keys.device is not None else keys.system or "model"


def lineup_of(draft: Draft) -> Lineup:
    """Check a draft, and return it as it runs live."""
    if draft.plugins.medium is not None:
        raise InputError("live takes no medium; make yours a device, and give live.device")
    in_time = {key: value for key, value in draft.settings.items() if key != "medium"}
    scenario = planned_ahead(build(replace(draft, settings=in_time)), may_change=True)
    scenario.require_objective()
    with within(scenario.name):
        equipment = scenario.problem.equipment
        if equipment is None or scenario.aim(0).is_planned:
            raise InputError(
                "live takes ideal links, classes of calls that tune their rate or their admission, "
                "and Wi-Fi plans with goals in Mb/s; use `prodform run` for this scenario"
            )
        limits.require_within(len(scenario.network), MOST_AGENTS, "live agents", "take a part")
    period = scenario.live.period or equipment.period(scenario.holding)
    assignments = _assignments(scenario, equipment, period, _commands(scenario, draft))
    lineup = Lineup(scenario, equipment, assignments, period, [])
    return lineup._replace(
        notes=[*_notes(scenario, lineup.system), *equipment.notes(lineup.system)]
    )


def _commands(scenario: Scenario, draft: Draft) -> dict[str, Command]:
    """A file's command runs in the file's folder, and one that was given beside it runs here."""
    is_given_here = any(key.startswith("live.device") for key in draft.overrides)
    is_shipped = draft.folder == next(iter(shipped().values())).absolute().parent
    folder = str(Path.cwd() if is_given_here or is_shipped else draft.folder)
    commands, templates = devices.commands(scenario), devices.templates(scenario)
    return {
        name: Command(words, folder, is_portable=words != templates[name])
        for name, words in commands.items()
    }


def _brief(scenario: Scenario) -> Brief:
    brief = replace(scenario.agents_brief, estimator=Occupancy(), stage_starts=())
    if "bounds" in scenario.settings.get("agents", {}):
        return brief
    highest = np.maximum(brief.start, 0)
    for goal in brief.goals:
        highest = np.maximum(highest, kind_of(goal.objective).natural_r(brief.traits))
    domain = brief.domain
    return replace(brief, domain=Box(domain.low, np.minimum(domain.high, highest + HEADROOM)))


def _assignments(
    scenario: Scenario, equipment: Equipment, period: float, commands: dict[str, Command]
) -> dict[str, Assignment]:
    brief, names, talk = equipment.briefed(_brief(scenario)), scenario.network.names, scenario.talk
    controls = equipment.controls(scenario.holding, scenario.admission)
    has_own_step = scenario.plugins.step or "step" in scenario.settings.get("schedule", {})
    postage = talk.postage if talk else Postage()
    if postage.life == math.inf:
        postage = postage._replace(life=_MESSAGE_LIFE)

    def neighbours(agent: int) -> tuple[str, ...] | None:
        if not talk:
            return None
        around = talk.neighbours[talk.first[agent] : talk.first[agent + 1]]
        return tuple(names[other] for other in around if not brief.fixed[other])

    return {
        names[agent]: Assignment(
            name=names[agent],
            brief=brief.of(np.array([agent])),
            controls=controls[agent],
            period=period,
            step=scenario.schedule.step if has_own_step else None,
            tolerance=max(scenario.stop.tolerance, TOLERANCE),
            command=commands.get(names[agent]),
            shares_clock=not commands,
            neighbours=neighbours(agent),
            postage=postage,
        )
        for agent in np.flatnonzero(~brief.fixed).tolist()
    }


def _notes(scenario: Scenario, system: str) -> Iterator[str]:
    yield from scenario.notes
    yield from unused.warnings_of(unused.BY_LIVE, scenario.overrides)
    if fixed := scenario.roster.named(scenario.brief.fixed):
        yield f"fixed agents are left alone, and are not listed: {listing(fixed)}"
    if not isinstance(scenario.brief.estimator, Occupancy):
        yield Caution("devices do not report blocking, so live agents do not use sensing")
    changed = {key for change in scenario.settings.get("changes", []) for key in change}
    if system != "devices":
        elsewhere = scenario.problem.medium.changes.elsewhere
        yield from unused.changes_ignored(scenario.settings, elsewhere, system)
    elif ignored := sorted(changed - _OF_AGENTS):
        yield Caution(
            f"devices are not told of {listing(ignored)} under [[changes]]; only goals change, and "
            "an agent that is off holds its rate"
        )
