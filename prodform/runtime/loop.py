"""The run itself: epochs, snapshots, and going back to a snapshot when an actor is lost."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from prodform.base import heap, machine
from prodform.base.notes import Notes
from prodform.base.state import State, inner, nested
from prodform.config.scenario import Scenario
from prodform.coordinator.clocks import Clock, Ending, Outlook
from prodform.errors import InputError, ProdformError, amount
from prodform.messages.epoch import Epoch
from prodform.messages.execution import Execution
from prodform.runtime import connection
from prodform.runtime.calls import Lost, Pool
from prodform.runtime.checkpoint import Snapshot
from prodform.runtime.copies import Copies
from prodform.runtime.cores import cores_to_plan_for, driver_offers_cores, live_nodes
from prodform.runtime.deadline import Deadline, Overrun
from prodform.runtime.looks import Looks
from prodform.runtime.placement import Placement, Plan, Site, make_plan
from prodform.runtime.ray_pool import RayPool, memory_on, require_room, sent_by_value
from prodform.runtime.recorder import Recorder
from prodform.runtime.shards import Shards
from prodform.runtime.speed import Speed

_SNAPSHOT_SECONDS = 1.0
_SNAPSHOT_SHARE = 0.03  # of the run's time, at most
_MOST_LOSSES = 8  # with no snapshot in between
_GRACE = 0.7  # seconds beyond the budget, in which an epoch may still end
_NODE_DEATH_SECONDS = 2.0


class Progress(NamedTuple):
    """What a watcher learns after each epoch."""

    epoch: Epoch
    settled: float  # share of the agents
    error: float  # the worst agent's, on average
    outlook: Outlook
    seconds: float
    transitions: int  # so far
    seconds_left: float | None = None  # a guess
    is_last: bool = False
    idle_cores: int = 0  # that more copies would put to work
    latest_error: float = 0.0  # the worst agent's, in this epoch alone
    messages: int = 0  # delivered so far
    state: Callable[[], State] = dict  # of the medium and the agents; it is costly to ask for


class Outcome(NamedTuple):
    """How a run ended, and where it ran."""

    ending: Ending
    snapshot: Snapshot
    execution: Execution


@dataclass
class _Traffic:
    """Bytes, counted on from the snapshot that the present actors began with."""

    of_earlier_actors: int
    in_epochs: int  # to and from the driver
    of_looks: int = 0


@dataclass
class Run:
    """Places the actors, and takes them through the epochs that a clock announces."""

    scenario: Scenario
    clock: Clock
    placement: Placement
    snapshot: Snapshot  # the latest; a run starts from it
    notes: Notes
    seconds_allowed: float = math.inf
    begin: Callable[[], None] = lambda: None  # once the placement is accepted
    meanwhile: Callable[[], object] = lambda: None  # while Ray starts
    save: Callable[[Snapshot], None] = lambda snapshot: None
    watch: Callable[[Progress], None] = lambda progress: None
    is_called_off: Callable[[], bool] = lambda: False  # it then ends as at the end of a budget

    def complete(self, keeping_ray: ExitStack | None = None) -> Outcome:
        """Run until the clock ends, going back to the latest snapshot if an actor is lost.

        Its actors end with it. Ray does too, unless `keeping_ray` is given to end that later.
        """
        with ExitStack() as own, self._placed(keeping_ray or own) as (plan, pool):
            self.notes.add(*plan.notes)
            losses, last_good = 0, self.snapshot.clock
            while True:
                try:
                    if outcome := self._attempt(plan, pool):
                        return outcome
                    self.notes.add("more cores were granted, so the actors move to use them")
                except Lost as error:
                    losses = losses + 1 if self.snapshot.clock is last_good else 1
                    last_good = self.snapshot.clock
                    if losses >= _MOST_LOSSES:
                        raise ProdformError(
                            f"actors were lost {losses} times in a row ({error}); see that the "
                            "nodes are up and have memory, then use --resume"
                        ) from error
                    self.snapshot = self.snapshot._replace(recoveries=self.snapshot.recoveries + 1)
                    self.notes.add(f"an actor was lost ({error}); going on from the last snapshot")
                finally:
                    pool.clear()
                time.sleep(_NODE_DEATH_SECONDS * max(losses - 1, 0))  # Ray may not have noticed yet

    @contextmanager
    def _placed(self, connections: ExitStack) -> Iterator[tuple[Plan, Pool]]:
        scenario, placement = self.scenario, self.placement
        if placement.actors == "none":
            self.begin()
            yield make_plan(scenario, placement, Site(cores=1)), Pool()
            return
        plan = None
        self.notes.add(*connection.unused_address(placement.address))
        if not connection.ray_is_running() and not connection.cluster_address(placement.address):
            plan = make_plan(scenario, placement, Site(machine.cores()))
            require_room(plan.actors, machine.memory())
            self.begin()
        private = connections.enter_context(connection.connected(placement.address, self.meanwhile))
        if plan is None:
            site = Site(cores_to_plan_for(private), len(live_nodes()), driver_offers_cores())
            plan = make_plan(scenario, placement, site)
            require_room(plan.actors, memory_on(private))
            self.begin()
        code = scenario.plugins.objective, scenario.plugins.marginal_cost, scenario.plugins.rule
        with sent_by_value(code), RayPool(private, self.notes.add, plan.computing) as pool:
            yield plan, pool

    def _attempt(self, plan: Plan, pool: Pool) -> Outcome | None:
        """Run on from the latest snapshot with this plan, and return the outcome.

        Return None if the run stopped at a snapshot, to be placed anew.
        """
        clock, count = self.clock, len(self.scenario.network)
        clock.restore(self.snapshot.clock)
        recorder = Recorder(count, inner("history", self.snapshot.arrays))
        first = None if clock.ending() else clock.next_epoch()
        shards = (Copies if plan.blocks else Shards)(
            self.scenario, plan, pool, self.snapshot.arrays, first
        )
        began = time.perf_counter() - self.snapshot.seconds
        due = time.perf_counter() + _SNAPSHOT_SECONDS
        resumable = True
        traffic = _Traffic(self.snapshot.bytes_exchanged, self.snapshot.driver_bytes)
        speed: Speed | None = None
        while not (ending := clock.ending()):
            if resumable and clock.shaped_by_budget():
                # A resume goes on from here, so that it takes the path of a run with no budget.
                self._take_snapshot(shards, recorder, traffic, time.perf_counter() - began)
                resumable, self.save = False, lambda snapshot: None
            epoch = clock.next_epoch()
            traffic.in_epochs -= shards.driver_bytes()
            try:
                tally = shards.run_epoch(epoch, Deadline(began + self.seconds_allowed + _GRACE))
            except Overrun:
                traffic.in_epochs += shards.driver_bytes()
                ending = self._drop(epoch)
                break
            traffic.in_epochs += shards.driver_bytes()
            clock.hear(tally.settled)
            recorder.add(epoch, tally)
            now = time.perf_counter()
            settled, error = tally.settled / count, tally.worst_average_error
            out_of_time = now - began >= self.seconds_allowed
            outlook, is_last = clock.outlook(), out_of_time or bool(clock.ending())
            speed = speed or Speed(epoch.end, now - began)
            left = speed.seconds_left(epoch.end, now - began, outlook.done)
            looks = Looks(shards)
            self.watch(
                Progress(
                    epoch, settled, error, outlook, now - began, recorder.transitions, left,
                    is_last, plan.idle_cores, tally.worst_error, tally.messages, looks.state,
                )
            )  # fmt: skip
            began, traffic.of_looks = began + looks.seconds, traffic.of_looks + looks.bytes
            if out_of_time or self.is_called_off():
                ending = clock.ending() or clock.ending_if_cut_short()
                break
            if now >= due:
                self._take_snapshot(shards, recorder, traffic, now - began)
                if resumable and pool.has_grown():
                    return None
                cost = time.perf_counter() - now
                due = now + max(_SNAPSHOT_SECONDS, cost / _SNAPSHOT_SHARE)
                began += cost
        figures = shards.figures()
        self._take_snapshot(shards, recorder, traffic, time.perf_counter() - began)
        execution: Execution = {
            "agent_actors": 0 if self.placement.actors == "none" else sum(plan.packs),
            "shards": plan.shards,
            "nodes": pool.nodes_used(),
            "recoveries": self.snapshot.recoveries,
            **figures,
            "bytes_exchanged": self.snapshot.bytes_exchanged,
            "driver_bytes": self.snapshot.driver_bytes,
        }
        return Outcome(ending, self.snapshot, execution)

    def _drop(self, epoch: Epoch) -> Ending:
        """End the run with the epoch before this one, which the budget of seconds cut short."""
        period = f"its period of {amount(epoch.period)}"
        if epoch.number == 1:
            raise InputError(
                f"stop.seconds ran out in the first epoch, before {period} was over; shorten "
                "schedule.period, or allow more seconds"
            )
        self.notes.add(f"epoch {epoch.number} was dropped, as stop.seconds ran out within {period}")
        self.save = lambda snapshot: None  # the medium is in mid-period, so no run can go on here
        return self.clock.ending_if_cut_short()

    def _take_snapshot(
        self, shards: Shards | Copies, recorder: Recorder, traffic: _Traffic, seconds: float
    ) -> None:
        heap.trim(len(self.scenario.network))
        arrays = shards.state() | nested("history", recorder.state())
        exchanged = shards.figures()["bytes_exchanged"] - traffic.of_looks
        self.snapshot = self.snapshot._replace(
            arrays=arrays,
            clock=self.clock.state(),
            seconds=seconds,
            bytes_exchanged=traffic.of_earlier_actors + exchanged,
            driver_bytes=traffic.in_epochs,
        )
        self.save(self.snapshot)
        heap.trim(len(self.scenario.network))  # the snapshot before is gone
