"""Live agents from their start to their end, with the supervisor in a thread of its own."""

import math
import os
import secrets
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext

from prodform.base.notes import ignore
from prodform.errors import ProdformError, first_line
from prodform.live.agent import has_reached
from prodform.live.assignment import Assignment
from prodform.live.devices import Access
from prodform.live.ledger import Ledger, Row
from prodform.live.nodes import Hosting, OnRay
from prodform.live.supervisor import Supervisor
from prodform.runtime import connection
from prodform.runtime.calls import Actor, Target
from prodform.runtime.cores import Core
from prodform.runtime.placement import Placement
from prodform.runtime.ray_internals import never_starting_ray
from prodform.runtime.ray_pool import RayPool, memory_on, require_room, sent_by_value

_TICK = 0.02  # seconds
# Seconds for which a wait goes on for agents that are lost: once the others are through or if none
# ever worked, and if all are lost.
_FOR_STRAGGLERS, _FOR_ALL = 10.0, 60.0


def new_run_id() -> str:
    """Return a word that tells one run from all others."""
    return secrets.token_hex(8)


class Session:
    """Any thread may use it. `lock` guards the ledger and the supervisor."""

    def __init__(self, ledger: Ledger, placement: Placement, until: float = math.inf) -> None:
        """Agents stop when their clocks reach `until`."""
        self.ledger, self.lock = ledger, threading.RLock()
        self.pool: RayPool | None = None
        self._placement, self._until = placement, until
        self._stack, self._by_value = ExitStack(), ExitStack()
        self._failure: list[Exception] = []
        self._longest_period = 0.0

    @contextmanager
    def running(
        self, run: str, switchboard: str | None, assignments: Mapping[str, Assignment],
        code: Iterable[object] = (),
    ) -> Iterator[None]:  # fmt: skip
        """Start the agents, and on leaving close their devices. `code` is the user's own."""
        access = Access(run, switchboard, dict(os.environ))  # before Ray adds its token
        with self._by_value, self._stack as stack:
            self._hosts = self._hosting(access, len(assignments))
            self.supervisor = Supervisor(
                self._hosts, self._placement.actors, self.ledger, self._until
            )
            self.assign(assignments, code)
            stack.callback(self._close)
            done = threading.Event()
            thread = threading.Thread(target=self._supervise, args=(done,), daemon=True)
            thread.start()
            stack.callback(thread.join)
            stack.callback(done.set)
            yield

    def _hosting(self, access: Access, agents: int) -> Hosting:
        wish = self._placement.actors
        if wish == "none":
            return Hosting(access)
        private = self._stack.enter_context(connection.connected(self._placement.address))
        if wish != "auto":
            require_room(
                agents if wish == "per-agent" else min(int(wish), agents), memory_on(private)
            )
        self.pool = self._stack.enter_context(RayPool(private, ignore))
        return OnRay(access, self.pool)

    def _in_ray(self) -> AbstractContextManager[None]:
        return never_starting_ray() if self.pool else nullcontext()

    def assign(self, assignments: Mapping[str, Assignment], code: Iterable[object] = ()) -> None:
        """Have just these agents from now on."""
        with self.lock, self._in_ray():
            if self.pool:
                self._by_value.enter_context(sent_by_value(code))
            self.supervisor.assign(assignments)
            self._longest_period = max(each.period for each in assignments.values())

    def _supervise(self, done: threading.Event) -> None:
        try:
            with self._in_ray():
                while not done.is_set():
                    with self.lock:
                        self.supervisor.tend()
                    done.wait(_TICK)
        except Exception as error:
            self._failure.append(error)
            with self.lock:
                self.ledger.lose(list(self.ledger.accounts), f"the supervisor failed: {error!r}")

    def _close(self) -> None:
        with self.lock, self._in_ray():
            if not self._failure or not self.pool:  # or else Ray is gone, and the actors with it
                self.supervisor.close(longest_grace=2 * self._longest_period + _FOR_STRAGGLERS)

    def rows(self) -> list[Row]:
        """Return the status of every agent."""
        with self.lock:
            return self.ledger.rows()

    def wait_for(self, is_over: Callable[[], bool]) -> None:
        """Return once that is true."""
        while not is_over():
            for error in self._failure:
                raise ProdformError(f"the supervisor failed ({first_line(error)})") from error
            time.sleep(_TICK)

    def spawn_beside_driver(self, build: Callable[[], Target]) -> Actor[Target]:
        """Start an actor of another sort, which ends with the session."""
        home = next(home for home in self._hosts.homes() if home.is_the_drivers)
        assert self.pool and home.node
        return self.pool.spawn_on(Core(None, home.node), 0, build)

    def has_other_nodes(self) -> bool:
        """Return whether its Ray has any node but the driver's."""
        with self._in_ray():
            return len(self._hosts.homes()) > 1

    def is_in_touch(self) -> bool:
        """Return whether every agent that is not lost has its latest assignment."""
        with self.lock:
            return self.supervisor.is_in_touch

    def clocks_in(self, seconds: float) -> Callable[[str], float]:
        """Return what each agent's clock will read after so many of its seconds."""
        with self.lock:
            clocks = {name: self.ledger.clock(name) for name in self.ledger.accounts}
        return lambda name: clocks.get(name, 0.0) + seconds

    def passing(self, times: Callable[[str], float]) -> Callable[[], bool]:
        """Return a test of whether each agent has reached its time, or is given up on."""
        ledger, only_lost_since = self.ledger, math.inf

        def has_passed() -> bool:
            nonlocal only_lost_since
            with self.lock:
                behind = [n for n in ledger.accounts if not has_reached(ledger.clock(n), times(n))]
                if any(ledger.lost_for(name) is None for name in behind):
                    only_lost_since = math.inf
                    return False
                has_worked = any(each.memory["updates"] for each in ledger.accounts.values())
                are_all_lost = has_worked and len(behind) == len(ledger.accounts)
            only_lost_since = min(only_lost_since, time.monotonic())
            patience = _FOR_ALL if are_all_lost else _FOR_STRAGGLERS
            return not behind or time.monotonic() > only_lost_since + patience

        return has_passed
