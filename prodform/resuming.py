"""Taking up the run that a folder holds."""

from pathlib import Path

from prodform.agents.adjustments.adaptive_gain import AdaptiveGain
from prodform.base.notes import Caution, Notes
from prodform.base.state import inner
from prodform.config.assembly import build, planned_ahead
from prodform.config.draft import open_draft, paths_in
from prodform.config.identity import conduct, identity
from prodform.config.rehearsal import rule_digest
from prodform.config.scenario import Scenario
from prodform.coordinator.clocks import Ending
from prodform.coordinator.coordinator import Coordinator
from prodform.errors import InputError
from prodform.results.folder import SCENARIO
from prodform.runtime import checkpoint
from prodform.runtime.checkpoint import Snapshot

_OF_A_RULE = "agents.rule.", "agents.mail.waiting", "slots."  # its state, and its messages
_RATES = "agents.r", "agents.held"
# Up to format 3, the adaptive gain kept its state under the names of the momentum's.
_OF_ADAPTIVE_GAIN = {"agents.velocity": "agents.last_gradient", "agents.trust": "agents.score"}


def taken_up(
    out: Path, scenario: Scenario, digests: dict[str, str], clock: Coordinator, notes: Notes
) -> Snapshot:
    """Return the folder's snapshot, and set the clock to it.

    Nobody can tell that a user's code is as it was, so with any the verdict is earned again.
    """
    try:
        saved = checkpoint.load(out, digests, notes)
    except checkpoint.Mismatch as error:
        raise InputError(f"{error}; {_remedy(out, error.stored)}") from None
    clock.restore(saved.clock)
    saved = _in_the_latest_format(saved, scenario, clock)
    saved = _for_this_rule(saved, scenario, clock, notes)
    now = conduct(scenario)
    medium_is_users = scenario.plugins.medium is not None
    if saved.conduct != now:
        clock.start_over()
        if clock.ending():
            raise InputError("the objective may have changed, and [stop] leaves no budget for it")
    elif medium_is_users or (now and clock.ending() is Ending.CONFIRMED):
        clock.drop_confirmation()
    return saved._replace(clock=clock.state(), conduct=now)


def _for_this_rule(
    saved: Snapshot, scenario: Scenario, clock: Coordinator, notes: Notes
) -> Snapshot:
    """Warn if the user's rule is another than before, and keep the old one's state from it."""
    brief, rule = scenario.brief, rule_digest(scenario.brief)
    remembered = inner("agents.rule", saved.arrays).keys()
    has_begun = bool(rule) and "agents.r" in saved.arrays
    has_other_state = has_begun and remembered != brief.rule.init(brief.start).keys()
    if saved.rule in (rule, "") and not has_other_state:  # earlier releases kept no digest
        return saved._replace(rule=rule)
    notes.add(
        Caution(
            "this rule is not the one that the run had so far. It goes on from that one's r with a "
            "fresh state, so the history is of both; use a new folder to judge it alone"
        )
    )
    clock.start_over()
    if clock.ending():
        raise InputError("the rule has changed, and [stop] leaves no budget for it")
    arrays = {key: v for key, v in saved.arrays.items() if not key.startswith(_OF_A_RULE)}
    return saved._replace(arrays=arrays, rule=rule)


def _in_the_latest_format(saved: Snapshot, scenario: Scenario, clock: Coordinator) -> Snapshot:
    """Make those changes to an older snapshot that depend on what its agents are made of."""
    arrays = dict(saved.arrays)
    if saved.format < 3 and (coordinates := scenario.coordinates) and "agents.r" in arrays:
        arrays |= {key: coordinates.to_agents(arrays[key]) for key in _RATES}  # they tuned r itself
    if saved.format < 3 and scenario.problem.tuning.judges_by_measurements:
        clock.start_over()  # its agents did not average those
    if saved.format < scenario.problem.tuning.evidence_since_format:
        clock.start_over()
    if saved.format < 4 and any(isinstance(a, AdaptiveGain) for a in scenario.brief.adjustments):
        arrays = {_OF_ADAPTIVE_GAIN.get(name, name): array for name, array in arrays.items()}
    return saved._replace(arrays=arrays, format=checkpoint.FORMAT)


def _remedy(out: Path, stored: dict[str, str]) -> str:
    """The folder's own scenario is advised only after seeing that it would do."""
    rule, files = "only [stop] and the placement may change on --resume", []
    try:
        draft = open_draft(out / SCENARIO)
        files = sorted({table[key] for table, key in paths_in(draft.resolved())})
        now = identity(planned_ahead(build(draft)))
        differing = {name for name, digest in stored.items() if now.get(name, "") != digest}
    except InputError:
        differing = {"network"}
    if not differing:
        return f"{rule}, so use the folder's {SCENARIO} or a new folder"
    if files and "Python code" not in differing:
        return (
            f"an input file has changed or gone since it began ({', '.join(files)}), so restore "
            "that, or start again in a new folder"
        )
    return f"{rule}, so repeat the call that began it, or use a new folder"
