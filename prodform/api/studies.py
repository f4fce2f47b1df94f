"""The functions of the Python API that look at a scenario, or at many variants of it."""

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal

from prodform.analysis.check import findings
from prodform.api.functions import Folder, Labels, fixed_agents, path_of, warnings_last
from prodform.api.keywords import (
    Source,
    draft_from,
    key_of,
    names_by_label,
    scenario_from,
    written,
)
from prodform.base.notes import cautions_in, ignore
from prodform.config.assembly import planned_ahead
from prodform.errors import InputError, bad_value
from prodform.keys.sections import EACH
from prodform.keys.values import as_written
from prodform.runtime.placement import Actors, Placement
from prodform.studies import failures, rules
from prodform.studies import scale as scaling
from prodform.studies import sweep as sweeping
from prodform.studies.task import Task

if TYPE_CHECKING:
    import pandas as pd


_OF_CELLS = "status", "time", "exact"  # which a sweep's frame repeats for each agent


def _listed(key: str, values: Any) -> list[Any]:
    if failures.key_in([key_of(key)]) and isinstance(values, str) and values == EACH:
        return [values]
    if isinstance(values, str | Mapping | os.PathLike) or not isinstance(values, Iterable):
        raise bad_value(key, values, "give a list of values")
    if not (listed := list(values)):
        raise bad_value(key, listed, "give at least one value")
    return listed


def _refuse_repeats(vary: Mapping[str, Any]) -> None:
    if len(set(map(key_of, vary))) < len(vary):
        raise InputError("`vary` names a key twice; give all its values at once")


def check(scenario: Source, *, fixed: Labels | None = None, **keywords: Any) -> dict[str, Any]:
    """Return what `prodform check --json` prints.

    That is what was read, and whether the targets are feasible.
    """
    with warnings_last() as tell:
        checked = planned_ahead(scenario_from(scenario, {**keywords, "fixed": fixed}))
        found = findings(checked, with_topology=True)
        for caution in cautions_in(found["notes"]):
            tell(caution)
    return found


def sweep(
    scenario: Source,
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    task: Literal["run", "simulate", "solve"] = "run",
    seeds: int | None = None,
    time: float | None = None,
    fixed: bool | Labels = False,
    method: str = "auto",
    actors: Actors | None = None,
    address: str | None = None,
    out: Folder | None = None,
    force: bool = False,
    **keywords: Any,
) -> "pd.DataFrame":
    """Do a task for every combination of the values in `vary`, whose keys are dotted or keywords.

    Under `rule` it takes a mapping from names to rules, and then draws their true errors.
    Returns a row per setting, seed and agent. A cell that fails has none, and gives a warning.
    """
    import pandas as pd

    (some, fixed), budget = fixed_agents(fixed), time if task == "run" else None
    chosen = Task.checked(task, None if task == "run" else time, fixed, method)
    draft, vary = draft_from(scenario, {**keywords, "time": budget, "fixed": some}), vary or {}
    if draft.plugins.medium is not None:
        raise InputError("a medium of your own is one system, so it cannot serve a sweep")
    names = names_by_label(draft.plugins.network)
    named = rules.checked_rules(vary[rules.KEY]) if rules.KEY in vary else None
    if named and (task != "run" or draft.plugins.rule is not None):
        raise InputError("to vary the rule, use the task run, and give no `rule` beside `vary`")
    grid = {
        key_of(key): (
            list(named)
            if named and key == rules.KEY
            else [written(key, value, names) for value in _listed(key, values)]
        )
        for key, values in vary.items()
    }
    _refuse_repeats(vary)
    placement = chosen.placement(actors, address)
    with warnings_last() as tell:
        found = sweeping.sweep(
            draft, grid, chosen, seeds, placement, force, lambda: path_of(out), ignore, tell, named
        )
    headings, rows = found.agent_table(list(grid))
    frame = pd.DataFrame(list(rows), columns=headings)
    frame = frame.astype(
        {field: float for field in headings[len(vary) + 2 :] if field != "at_bound"}
    )
    # A keyword such as `blocking` may be a field too, which then keeps the name.
    frame = frame.rename(columns={key_of(key): key for key in vary if key not in headings})
    sizes = [len(agents.get("name", ())) for agents in found.agents]
    for field in _OF_CELLS:
        if field not in frame and any(field in cell for cell in found.cells):
            frame[field] = pd.Series([cell.get(field) for cell in found.cells]).repeat(sizes).array
    return frame


class ScaleRows(list[dict[str, Any]]):
    """A row per size, setting and seed. `fits` has the power laws."""

    def __init__(self, rows: Iterable[dict[str, Any]], fits: list[dict[str, Any]]) -> None:
        super().__init__(rows)
        self.fits = fits

    def to_frame(self) -> "pd.DataFrame":
        """The rows, as scale.csv has them."""
        import pandas as pd

        return pd.DataFrame(list(self))


def scale(
    scenario: Source,
    sizes: Iterable[int],
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    seeds: int = 1,
    side_by_side: bool = False,
    shards: int | Iterable[int] | None = None,
    time: float | None = None,
    actors: Actors = "auto",
    address: str | None = None,
    out: Folder | None = None,
    force: bool = False,
    **keywords: Any,
) -> ScaleRows:
    """Run a network at growing sizes, for each seed and each combination of values in `vary`.

    Cells that run `side_by_side` end sooner, but give no seconds or memory.
    """
    draft = draft_from(scenario, {**keywords, "time": time})
    counts = (
        [shards] if isinstance(shards, int | None) else as_written(_listed("shards", shards), {})
    )
    ns = as_written(_listed("sizes", sizes), {})
    if not all(type(n) in (int, float) and n >= 1 and n % 1 == 0 for n in ns):
        raise bad_value("sizes", ns, "give whole numbers from 1")
    vary = vary or {}
    grid = {
        key_of(key): [written(key, value, {}) for value in _listed(key, values)]
        for key, values in vary.items()
    }
    _refuse_repeats(vary)
    design = scaling.Design(list(map(int, ns)), counts, grid, seeds, side_by_side)
    with warnings_last() as tell:
        study = scaling.scale(
            draft, design, Placement(actors, None, address), force, lambda: path_of(out), ignore,
            tell,
        )  # fmt: skip
    return ScaleRows(study.rows, study.fits)
