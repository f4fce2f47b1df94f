"""The function that makes a PettingZoo environment, which is in `petting_zoo.py`."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from prodform import tasks
from prodform.api.functions import Labels, warnings_last
from prodform.api.keywords import Source, scenario_from
from prodform.config import unused
from prodform.config.assembly import planned_ahead
from prodform.errors import InputError, ProdformError, bad_value
from prodform.keys.values import as_written, number

if TYPE_CHECKING:
    from prodform.api.petting_zoo import Environment

_HOLDING_TIMES, _SWEEPS = 100, 10  # in a period, by default


def parallel_env(
    scenario: Source,
    *,
    period: float | None = None,
    epochs: int = 200,
    observe: Iterable[str] = (),
    fixed: Labels | None = None,
    force: bool = False,
    **keywords: Any,
) -> "Environment":
    """Return a PettingZoo `ParallelEnv` in which you choose each agent's r. It starts no Ray.

    A step simulates one `period` of network time, and an episode has so many `epochs`.
    `observe` may list "target" and "r", which then follow the reading in each observation.
    """
    try:
        from prodform.api.petting_zoo import Environment
    except ModuleNotFoundError as error:
        if error.name not in ("pettingzoo", "gymnasium"):
            raise
        raise ProdformError(
            "parallel_env needs PettingZoo; install prodform's extra `rl`"
        ) from None

    checked = planned_ahead(scenario_from(scenario, {**keywords, "fixed": fixed}))
    if checked.problem.agents.simplex:
        raise InputError("an action is one r, so an environment takes one route for each class")
    tasks.require_solvable(checked, force)
    checked.require_room()
    if period is None:
        period = _SWEEPS if checked.engine.replicas else _HOLDING_TIMES * checked.unit
    period = number("period", as_written(period, {}))
    if not 1e-9 <= period / checked.unit <= 1e15:
        raise bad_value("period", period, "give a network time from 1e-9 to 1e15 holding times")
    checked.engine.require_duration("period", period)
    if (count := number("epochs", as_written(epochs, {}))) < 1 or count % 1:
        raise bad_value("epochs", epochs, "give a whole number from 1")
    extras = [observe] if isinstance(observe, str) else list(observe)
    if not set(extras) <= {"target", "r"}:
        raise bad_value("observe", extras, 'list "target", "r" or both')
    needless = unused.warnings_of(unused.BY_ENVIRONMENTS, checked.overrides)
    with warnings_last([*checked.notes, *needless]):
        return Environment(checked, period, int(count), extras)
