"""A scenario that runs live, with its folder. The command and `Live.of` both end here."""

import json
import math
import os
import shutil
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from prodform.base.background import alongside, signs_of_life
from prodform.base.files import write_text
from prodform.base.notes import Caution, Notes
from prodform.errors import InputError, ProdformError, within
from prodform.live import outcome, saving
from prodform.live.devices import variables_for_programs
from prodform.live.ledger import Ledger
from prodform.live.lineup import Lineup
from prodform.live.model import Model
from prodform.live.session import Session, new_run_id
from prodform.live.shared_clock import SharedClock
from prodform.live.switchboard import Switchboard, switchboard
from prodform.presenting.record import Record
from prodform.problem.world import World
from prodform.results import folder
from prodform.results.assemble import scenario_text
from prodform.runtime.placement import Placement
from prodform.tasks import fill_folder

_BETWEEN_SAVES = 0.5  # seconds, and as much again for each 200 agents
_SAVES_PER_TRACES = 20


def _sort_of(lineup: Lineup) -> str:
    """Return the counter and the settings of its devices, in words."""
    first = next(iter(lineup.assignments.values()))
    settings = first.controls.settings(float(first.brief.start[0]))
    return f"{first.controls.counter} by {', '.join(settings)}"


def _world(lineup: Lineup) -> World:
    scenario = lineup.scenario
    with within(scenario.name):
        own = lineup.equipment.world(scenario.live, scenario.physics, scenario.brief)
    return own or Model(lineup)


class LiveRun:
    """The other methods work within `running`. After that, `record` is the result."""

    def __init__(
        self, lineup: Lineup, placement: Placement, out: Path | None, resume: bool,
        tell: Callable[[str], object], duration: float = math.inf,
    ) -> None:  # fmt: skip
        if resume and (out is None or not out.is_dir()):
            raise InputError("to resume, give the folder of the earlier run with --out")
        self.lineup, self._placement, self._out, self._resume = lineup, placement, out, resume
        self._notes, self._duration = Notes(lineup.notes, tell), duration
        self._simulated: tuple[SharedClock, Switchboard] | None = None
        self._began, self._is_running = time.monotonic(), False
        self.record: Record | None = None

    @contextmanager
    def running(self) -> Iterator[None]:
        """Start the agents. However the block ends, devices close and the result is written."""
        lineup, out = self.lineup, self._out
        with ExitStack() as stack:
            if out:
                stack.enter_context(folder.claimed(out, may_hold_files=self._resume))
            ledger = self._ledger()
            self._until = ledger.time + self._duration
            self.session = Session(ledger, self._placement, self._until)
            with ExitStack() as agents:
                path = self._simulate(agents, ledger.time) if lineup.system != "devices" else None
                code = vars(lineup.scenario.plugins).values()
                agents.enter_context(self.session.running(self._id, path, lineup.assignments, code))
                self._require_a_program(lineup)
                stack.callback(self._conclude)
                self._is_running = True
                if out:
                    agents.enter_context(self._keeping_up(out))
                yield

    def _ledger(self) -> Ledger:
        period, tell = self.lineup.period, self._notes.tell
        if not (self._resume and self._out):
            self._id = new_run_id()
            return Ledger(period, tell)
        self._id, sort, accounts, traces = saving.saved_in(self._out)
        if sort != _sort_of(self.lineup):
            raise InputError(
                f"the agents in {self._out} tuned {sort}, and these tune {_sort_of(self.lineup)}; "
                "choose another --out"
            )
        if accounts.keys().isdisjoint(self.lineup.assignments):
            raise InputError(f"{self._out} has none of these agents; choose another --out")
        return Ledger(period, tell, accounts, traces)

    def _simulate(self, stack: ExitStack, start: float) -> str:
        lineup = self.lineup
        names = lineup.scenario.network.names
        with signs_of_life(self._notes, f"starting the system {lineup.system}"):
            world = _world(lineup)
        clock = SharedClock(world, names, list(lineup.assignments), start)
        stack.callback(clock.close)
        self._simulated = clock, stack.enter_context(switchboard(clock))
        return self._simulated[1].path

    def _require_a_program(self, lineup: Lineup) -> None:
        """Refuse commands of which none can start. Only those of this node can be looked for."""
        commands = [each.command for each in lineup.assignments.values() if each.command]
        if not commands or self.session.has_other_nodes():
            return
        path = variables_for_programs(None)["PATH"]
        programs = {
            os.path.join(where, words[0]) if "/" in words[0] else words[0]
            for words, where, _ in commands
        }
        if not any(shutil.which(program, path=path) for program in programs):
            raise InputError(f"live.device: there is no program {min(programs)} that can be run")

    @contextmanager
    def _keeping_up(self, out: Path) -> Iterator[None]:
        """Save in a thread, so that a slow disk holds up nothing. Nor does a full one end it."""

        def keep_up(done: threading.Event) -> None:
            saves, has_failed = 0, False
            while not done.wait(_BETWEEN_SAVES * (1 + len(self.lineup.assignments) / 200)):
                try:
                    self._save(out, with_traces=(saves := saves + 1) % _SAVES_PER_TRACES == 0)
                    has_failed = False
                except (ProdformError, OSError) as error:
                    if not has_failed:
                        self._notes.tell(
                            Caution(f"the agents go on, but nothing is saved: {error}")
                        )
                    has_failed = True

        (out / folder.RESULT).unlink(missing_ok=True)  # of the run before a resume
        self._save(out, with_traces=False)
        write_text(out / folder.SCENARIO, scenario_text(self.lineup.scenario))
        with alongside(keep_up):
            yield

    def _save(self, out: Path, with_traces: bool) -> None:
        ledger = self.session.ledger
        with self.session.lock:
            state = saving.state_text(self._id, _sort_of(self.lineup), ledger.accounts)
            traces, status = ledger.traces.state() if with_traces else None, self.status()
        write_text(out / saving.STATE, state)
        write_text(out / saving.STATUS, json.dumps(status, allow_nan=False))
        if traces:
            saving.write_traces(out, traces)

    def status(self) -> dict[str, Any]:
        """Return the document that `status --json` prints."""
        with self.session.lock:
            return {
                "format": saving.FORMAT,
                "scenario": self.lineup.scenario.title,
                "system": self.lineup.system,
                "running": self._is_running,
                "time": self.session.ledger.time,
                "agents": self.session.rows(),
            }

    def reload(self, lineup: Lineup) -> None:
        """Take up another scenario's goals and agents. If it is refused, nothing changes."""
        for what, old, new in (
            ("system", self.lineup.system, lineup.system),
            ("agents", _sort_of(self.lineup), _sort_of(lineup)),
        ):
            if old != new:
                raise InputError(f"a change of the {what} from {old} to {new} needs a new run")
        self._require_a_program(lineup)
        world = _world(lineup) if self._simulated else None
        with self.session.lock:  # so that no new agent calls before the world has it
            try:
                self.session.assign(lineup.assignments, vars(lineup.scenario.plugins).values())
            except BaseException:
                if world:
                    world.close()
                raise
            self.lineup = lineup
            if self._simulated and world:
                clock, board = self._simulated
                names = lineup.scenario.network.names
                board.thread.do(clock.replace_world(world, names, list(lineup.assignments)))
        self._notes = Notes(lineup.notes, self._notes.tell)
        if self._out:
            write_text(self._out / folder.SCENARIO, scenario_text(lineup.scenario))

    def passing(self, seconds: float | None = None) -> Callable[[], bool]:
        """Return a test of whether so many more seconds, or else the run's own, have passed.

        They count on each device's clock. A simulator goes at full speed until then.
        """
        clock = self._simulated[0] if self._simulated else None
        end = self._until
        if clock and seconds is not None:
            end = clock.time + seconds
        if clock and end < math.inf:
            clock.hurry(end)
        if clock or seconds is None:
            has_passed = self.session.passing(lambda name: end)
        else:
            has_passed = self.session.passing(self.session.clocks_in(seconds))
        is_endless = seconds is None and end == math.inf  # then lost agents are never given up on

        def is_over() -> bool:
            if clock and clock.failure:
                raise clock.failure
            return not is_endless and has_passed()

        return is_over

    def _conclude(self) -> None:
        self._is_running = False
        seconds = time.monotonic() - self._began
        self.record = outcome.record_of(self.lineup, self.session, seconds, self._notes)
        if self._out:
            self._save(self._out, with_traces=True)
            self.record = fill_folder(self.record, self._out)
