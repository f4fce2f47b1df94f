"""What the supervisor knows of the agents: their latest reports, their outages and their traces."""

import math
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import TypedDict

from prodform.base.state import State as Arrays
from prodform.errors import listing
from prodform.live.agent import Report
from prodform.live.assignment import Assignment
from prodform.live.standing import Standing, State
from prodform.live.traces import Traces
from prodform.live.tuner import Memory, Tuner
from prodform.problem.world import Settings

_LISTED_OUTAGES = 20  # for each agent; `seconds_lost` counts all


class Outage(TypedDict):
    """A time in which an agent did not tune."""

    at: float  # on its own clock
    since: str  # on the wall clock
    seconds: float
    cause: str


class Row(TypedDict):
    """An agent, as `status` lists it. docs/live.md describes each entry."""

    name: str
    state: State
    goal: float | None
    measured: float | None
    r: float
    settings: Settings
    updates: int
    restarts: int
    mean: float | None
    before: float | None
    share_met: float | None
    time: float
    skipped: int
    seconds_lost: float
    fault: str | None
    node: str | None


@dataclass
class Account:
    """All that is kept of one agent from one run to the next."""

    memory: Memory = field(default_factory=Memory)
    restarts: int = 0
    messages: int = 0
    seconds_lost: float = 0.0
    outages: list[Outage] = field(default_factory=list)


@dataclass
class _Present:
    """What holds of an agent only while this run lasts."""

    state: State
    goal: float | None
    r: float
    settings: Settings
    node: str | None = None
    lost_since: float | None = None  # on the monotonic clock
    counted_until: float = 0.0  # of that outage


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


class Ledger:
    """It only listens. Its caller keeps two threads from using it at once."""

    def __init__(
        self, period: float, tell: Callable[[str], object], accounts: Mapping[str, Account] = {},
        traces: Arrays | None = None,
    ) -> None:  # fmt: skip
        self.accounts, self.traces = dict(accounts), Traces(period, traces or {})
        self._present: dict[str, _Present] = {}
        self.tell = tell

    def clock(self, name: str) -> float:
        """Return the time on an agent's own clock."""
        return self.accounts[name].memory.get("clock", 0.0)

    @property
    def time(self) -> float:
        """The time on the clock that is furthest ahead."""
        return max(map(self.clock, self.accounts), default=0.0)

    def enrol(self, assignments: Mapping[str, Assignment]) -> None:
        """Keep just these agents. One that is new here begins at the present time."""
        now, present = self.time, {}
        self.accounts = {name: self.accounts.get(name) or Account() for name in assignments}
        for name, assignment in assignments.items():
            account, before = self.accounts[name], self._present.get(name)
            tuner = Tuner(assignment, account.memory if before else account.memory | {"clock": now})
            account.memory = tuner.memory()
            present[name] = before or _Present("starting", tuner.goal, tuner.r, tuner.settings())
            if tuner.goal != present[name].goal:
                present[name].state, present[name].goal = tuner.state, tuner.goal
        self._present = present
        self.traces.keep_only(assignments)

    def placed(self, names: Iterable[str], node: str | None, again: bool) -> None:
        """Note that these agents have a new actor."""
        for name in names:
            self._present[name].node = node
            self.accounts[name].restarts += again

    def hear(self, name: str, report: Report, is_current: bool = True) -> None:
        """Take in a report. One that is not current is from before the latest assignments."""
        if name not in self._present:
            return
        account, present = self.accounts[name], self._present[name]
        if is_current:
            account.memory = report.memory
            present.state, present.goal = report.state, report.goal
            present.r, present.settings = report.r, report.settings
        account.restarts += report.restarts
        account.messages += report.messages
        self.traces.add(name, report.samples)
        for fault in report.faults:
            self.lose([name], fault)
        self._count_loss(name)
        if report.is_working and present.lost_since is not None:
            present.lost_since = None
            self.tell(f"{name} is back")

    def lose(self, names: list[str], cause: str) -> None:
        """Note that these agents do not tune, and why. Each is told of once for each cause."""
        news = []
        for name in names:
            account, present = self.accounts[name], self._present[name]
            if present.lost_since is None:
                present.lost_since = present.counted_until = time.monotonic()
                since = datetime.now(UTC).isoformat(timespec="seconds")
                outage = Outage(at=self.clock(name), since=since, seconds=0.0, cause="")
                account.outages = [*account.outages, outage][-_LISTED_OUTAGES:]
            if account.outages[-1]["cause"] != cause:
                account.outages[-1]["cause"] = cause
                news.append(name)
        if news:
            self.tell(f"lost {listing(news)}: {cause}")

    def _count_loss(self, name: str) -> None:
        account, present, now = self.accounts[name], self._present[name], time.monotonic()
        if present.lost_since is not None:
            account.seconds_lost += now - present.counted_until
            account.outages[-1]["seconds"] = round(now - present.lost_since, 2)
            present.counted_until = now

    def lost_for(self, name: str) -> float | None:
        """Return the seconds since an agent was lost, or None if it is not."""
        since = self._present[name].lost_since
        return None if since is None else time.monotonic() - since

    def rows(self) -> list[Row]:
        """Return the status of every agent."""
        return list(map(self._row, self._present))

    def _row(self, name: str) -> Row:
        self._count_loss(name)
        account, present = self.accounts[name], self._present[name]
        memory, is_lost = account.memory, present.lost_since is not None
        standing, judged = Standing(**memory["standing"]), memory["seconds_judged"]
        return Row(
            name=name,
            state="lost" if is_lost else present.state,
            goal=_finite(present.goal),
            measured=standing.level if standing.seconds else None,
            r=present.r,
            settings=present.settings,
            updates=memory["updates"],
            restarts=account.restarts,
            mean=standing.integral / standing.seconds if standing.seconds else None,
            before=memory.get("before"),
            share_met=min(memory["seconds_met"] / judged, 1.0) if judged else None,
            time=memory["clock"],
            skipped=memory["skipped"],
            seconds_lost=round(account.seconds_lost, 2),
            fault=account.outages[-1]["cause"] if is_lost else None,
            node=present.node,
        )
