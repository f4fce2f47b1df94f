"""Agents on something that is running: the caller's own workers, or a scenario's devices."""

import logging
import math
import os
import warnings
from collections.abc import Hashable, Mapping
from contextlib import AbstractContextManager, ExitStack
from numbers import Real
from typing import TYPE_CHECKING, Any, Self

from prodform.api.functions import Folder, path_of
from prodform.api.keywords import Source, draft_from
from prodform.base.notes import Caution
from prodform.config.schema import sections
from prodform.errors import InputError, bad_value, suggestion
from prodform.keys.sections import Mark
from prodform.live.lineup import Lineup, lineup_of
from prodform.live.run import LiveRun
from prodform.live.session import Session
from prodform.live.worker import Worker
from prodform.live.workers import Workers
from prodform.problem.controls import HOLDING_TIMES_PER_PERIOD
from prodform.runtime import connection
from prodform.runtime.placement import Actors, Placement

if TYPE_CHECKING:
    import pandas as pd

_OUTSIDE = "the agents exist only inside `with prodform.Live(...) as live:`"
_tell = logging.getLogger("prodform").warning


def _require_positive(**values: Any) -> None:
    for key, value in values.items():
        if not (isinstance(value, Real) and 0 < float(value) < math.inf):
            raise bad_value(key, value, "give a positive number")


def _warn(notes: list[str]) -> None:
    for note in notes:
        if isinstance(note, Caution):
            warnings.warn(note, stacklevel=4)


class _OfWorkers:
    """What `Live(targets)` runs."""

    def __init__(
        self,
        targets: Mapping[Any, float],
        holding: float,
        period: float,
        step: float,
        address: str | None,
    ) -> None:
        self._settings = holding, period, step, address
        self._names: dict[Hashable, str] = {}
        self._take(targets)

    def _take(self, targets: Mapping[Any, float]) -> None:
        if not hasattr(targets, "items") or not len(targets):
            raise bad_value("targets", targets, "give a share of time for each worker")
        for label, target in targets.items():
            if not 0 < target < 1:
                raise bad_value(f"targets[{label!r}]", target, "give a share between 0 and 1")
        for label in targets.keys() - self._names.keys():
            is_taken = str(label) in self._names.values()  # as 1 is by "1"
            self._names[label] = f"{label} ({len(self._names)})" if is_taken else str(label)
        self.labels = {self._names[label]: label for label in dict(targets)}
        self._targets = {name: float(targets[label]) for name, label in self.labels.items()}

    def running(self) -> AbstractContextManager[None]:
        self._workers = Workers(*self._settings, _tell)
        return self._workers.running(self._targets)

    @property
    def session(self) -> Session:
        return self._workers.session

    def wait(self, seconds: float) -> None:
        self.session.wait_for(self.session.passing(self.session.clocks_in(seconds)))

    def reload(self, targets: Any, keywords: Mapping[str, Any]) -> None:
        for keyword, value in keywords.items():
            raise bad_value(keyword, value, "workers take only new targets")
        self._take(targets)
        self._workers.reload(self._targets)

    def worker(self, label: Hashable) -> Worker:
        if self._names.get(label) not in self._targets:
            raise bad_value("worker", label, suggestion(label, self._targets))
        return self._workers.workers[self._names[label]]


class _OfScenario:
    """What `Live.of` runs."""

    def __init__(
        self,
        source: Source,
        keywords: Mapping[str, Any],
        placement: Placement,
        out: Folder | None,
        resume: bool,
    ) -> None:
        self._source, self._keywords = source, keywords
        self._lineup = self._checked(source, keywords)
        self._settings = placement, path_of(out), resume

    @staticmethod
    def _checked(source: Source, keywords: Mapping[str, Any]) -> Lineup:
        """Here a keyword such as `period` means the key of [live], whatever else has its name."""
        own = {key for form in sections()["live"] for key in form.model_fields}
        of_live = {f"live.{k}": v for k, v in keywords.items() if k in own and v is not None}
        others = {key: value for key, value in keywords.items() if key not in own}
        others["settings"] = {**(others.get("settings") or {}), **of_live}
        lineup = lineup_of(draft_from(source, others))
        _warn(lineup.notes)
        return lineup

    @property
    def labels(self) -> dict[str, Hashable]:
        network = self._lineup.scenario.network
        return dict(zip(network.names, network.labels or network.names, strict=True))

    def running(self) -> AbstractContextManager[None]:
        self._run = LiveRun(self._lineup, *self._settings, _tell)
        return self._run.running()

    @property
    def session(self) -> Session:
        return self._run.session

    def wait(self, seconds: float) -> None:
        self.session.wait_for(self._run.passing(seconds))

    def reload(self, source: Source | None, keywords: Mapping[str, Any]) -> None:
        keywords = {**self._kept(source, keywords), **keywords}
        source = self._source if source is None else source
        self._run.reload(lineup := self._checked(source, keywords))
        self._source, self._keywords, self._lineup = source, keywords, lineup

    def _kept(self, source: Source | None, keywords: Mapping[str, Any]) -> dict[str, Any]:
        """Return the earlier keywords, but not their goals if there is any word of new ones."""
        states_goals = source is not None and "objective" in draft_from(source, {}).settings
        goals = {key for form in sections()["objective"] for key in form.marked(Mark.RIVAL)}
        if states_goals or not goals.isdisjoint(keywords):
            return {key: value for key, value in self._keywords.items() if key not in goals}
        return dict(self._keywords)

    def worker(self, label: Hashable) -> Worker:
        raise InputError("a scenario's agents have devices; only `Live(targets)` has workers")


class Live:
    """One Ray agent per worker, tuning the share of time for which that worker is active.

    `mean_holding` and `period` are in seconds. `Live.of` runs a scenario in the same way. Use
    either in a `with` block.
    """

    def __init__(
        self,
        targets: Mapping[Any, float],
        *,
        mean_holding: float,
        period: float | None = None,
        step: float = 0.3,
        address: str | None = None,
    ) -> None:
        _require_positive(mean_holding=mean_holding)
        period = HOLDING_TIMES_PER_PERIOD * mean_holding if period is None else period
        _require_positive(period=period, step=step)
        self._prepare(_OfWorkers(targets, mean_holding, period, step, address), address)

    def _prepare(self, agents: _OfWorkers | _OfScenario, address: str | None) -> None:
        self._agents, self._address = agents, address
        self._stack = ExitStack()
        self._process: int | None = None  # the one that has entered the block
        self._has_run = False

    @classmethod
    def of(
        cls,
        scenario: Source,
        *,
        out: Folder | None = None,
        resume: bool = False,
        actors: Actors = "auto",
        address: str | None = None,
        **keywords: Any,
    ) -> Self:
        """Run a scenario's agents on its devices, or on its own medium, as `prodform live` does."""
        live = cls.__new__(cls)
        placement = Placement(actors, None, address)
        live._prepare(_OfScenario(scenario, keywords, placement, out, resume), address)
        return live

    def __enter__(self) -> Self:
        if self._process is not None:
            raise InputError("these agents are running already")
        for note in connection.unused_address(self._address):
            warnings.warn(note, stacklevel=2)
        with ExitStack() as stack:
            stack.enter_context(self._agents.running())
            self._agents.session.wait_for(self._agents.session.is_in_touch)
            self._stack, self._process, self._has_run = stack.pop_all(), os.getpid(), True
        return self

    def __exit__(self, *error: object) -> None:
        if self._process == os.getpid():  # a forked process leaves the agents to its parent
            self._process = None
            self._stack.close()

    def _require_running(self) -> None:
        if self._process is None:
            raise InputError(_OUTSIDE)
        if self._process != os.getpid():
            raise InputError("a forked process can use the workers, and nothing else of a Live")

    def worker(self, name: Hashable) -> Worker:
        """For one thread, one forked process, or one Ray task or actor."""
        if self._process is None:
            raise InputError(_OUTSIDE)
        return self._agents.worker(name)

    def status(self) -> "pd.DataFrame":
        """A row per agent, indexed by your own labels. After the block it is the last one."""
        import pandas as pd

        if self._process is not None or not self._has_run:
            self._require_running()
        rows, labels = self._agents.session.rows(), self._agents.labels
        index = pd.Index([labels[row["name"]] for row in rows], name="name", tupleize_cols=False)
        frame = pd.DataFrame(rows, index=index).drop(columns="name")
        return frame.astype(
            dict.fromkeys(("goal", "measured", "mean", "before", "share_met"), float)
        )

    def wait(self, seconds: float) -> None:
        """Wait for so long on every device's own clock. A simulator goes at full speed for it."""
        self._require_running()
        if seconds != 0:
            _require_positive(seconds=seconds)
            self._agents.wait(seconds)

    def reload(self, scenario: Source | Mapping[Any, float] | None = None, **keywords: Any) -> None:
        """Take up a new scenario, or for workers new targets. If that fails, nothing changes."""
        self._require_running()
        self._agents.reload(keywords.pop("targets", scenario), keywords)
        self._agents.session.wait_for(self._agents.session.is_in_touch)
