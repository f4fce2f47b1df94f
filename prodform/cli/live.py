"""The commands `live` and `status`."""

import math
import signal
import sys
import time
from argparse import Namespace
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from prodform.base.interrupts import ENDINGS, handled
from prodform.base.notes import Caution
from prodform.cli import terminal
from prodform.cli.commands import draft_of, present, tell
from prodform.errors import ProdformError, amount, listing, printable
from prodform.live import saving
from prodform.live.lineup import lineup_of
from prodform.live.run import LiveRun
from prodform.presenting.live import STATES, census
from prodform.presenting.wording import brief, percent
from prodform.results import folder
from prodform.runtime.placement import Placement

Status = Mapping[str, Any]
_HEADINGS = "agent", "state", "goal", "measured", "time met", "settings", "updates", "restarts"
_REDRAW, _QUIET, _QUIETEST = 0.25, 2.0, 600.0  # seconds
_IMPATIENT = 1.0  # seconds after which a second Ctrl-C means "now"


def _summary(status: Status) -> str:
    agents = status["agents"]
    missing = [each["name"] for each in agents if each["state"] in ("lost", "short", "over")]
    who = f" ({listing(missing)})" if missing else ""
    states = census(each["state"] for each in agents)
    return f"{status['scenario']} at {amount(status['time'])} s: {states}{who}"


def _cells(agent: Mapping[str, Any]) -> list[str]:
    def shown(key: str, text: Callable[[float], str] = brief) -> str:
        return "–" if agent[key] is None else text(agent[key])

    settings = ", ".join(f"{key} {brief(value)}" for key, value in agent["settings"].items())
    counts = f"{agent['updates']:,}", f"{agent['restarts']:,}"
    figures = shown("goal"), shown("measured"), shown("share_met", percent)
    return [agent["name"], agent["state"], *figures, settings, *counts]


def _table(status: Status, most: int) -> list[str]:
    """Return the agents in their own order if all fit, and else the worst."""
    agents = status["agents"]
    if len(agents) > most:
        agents = sorted(agents, key=lambda agent: STATES.index(agent["state"]))[:most]
    return [_summary(status), *terminal.table_lines(_HEADINGS, map(_cells, agents))]


def _plain_lines(status: Callable[[], Status]) -> Callable[[], None]:
    """Return what prints a line when something has changed, and otherwise ever more seldom."""
    due, began, said, said_at = 0.0, time.monotonic(), "", 0.0

    def show() -> None:
        nonlocal due, said, said_at
        if (now := time.monotonic()) >= due:
            due, line = now + _QUIET + min((now - began) / 100, 60), _summary(status())
            states = line.rpartition(" s: ")[2]
            if states != said or now > said_at + min(5 + said_at - began, _QUIETEST):
                terminal.remark(line)
                said, said_at = states, now

    return show


@contextmanager
def _display(status: Callable[[], Status]) -> Iterator[Callable[[], None]]:
    """Yield a function to call often: it updates a table on a terminal, and is plain elsewhere."""
    if not sys.stderr.isatty():
        yield _plain_lines(status)
        return
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    console, due = Console(stderr=True, highlight=False), 0.0
    screen = Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False)

    def show() -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _REDRAW
            lines = map(printable, _table(status(), most=max(console.height - 4, 1)))
            with suppress(OSError):  # a terminal that has gone is no reason to stop
                screen.update(Text("\n".join(lines), no_wrap=True), refresh=True)

    screen.start()
    try:
        yield show
    finally:
        with suppress(OSError):
            screen.stop()


class _Signals:
    """Notes signals in place of acting on them, so that none can cut a device's closing short."""

    def __init__(self) -> None:
        self.stopped_at: float | None = None
        self.wants_reload = False

    def hear(self, number: int, frame: object) -> None:
        if number == signal.SIGHUP:
            self.wants_reload = True
        elif self.stopped_at is None:
            self.stopped_at = time.monotonic()
        elif number == signal.SIGINT and time.monotonic() > self.stopped_at + _IMPATIENT:
            raise KeyboardInterrupt


def _reload(run: LiveRun, options: Namespace) -> None:
    try:
        run.reload(lineup := lineup_of(draft_of(options)))
    except Exception as error:  # no fault in a file may end a running network's tuning
        reason = error if isinstance(error, ProdformError) else repr(error)
        tell(Caution(f"nothing has changed, since the scenario cannot be taken up: {reason}"))
    else:
        tell(*lineup.notes, f"took up {options.scenario} again")


def live(options: Namespace) -> int:
    """Run the agents on a running network."""
    signals = _Signals()
    with handled(ENDINGS, signals.hear), ExitStack() as stack:
        placement = Placement(options.actors or "auto", None, options.address)
        lineup = lineup_of(draft_of(options))
        tell(*lineup.notes)
        has_started = False
        if options.metrics is not None:
            from prodform.live.metrics import serving

            stack.enter_context(
                serving(options.metrics, lambda: run.session.rows() if has_started else [])
            )
        out = options.out or (
            None if options.resume else folder.new_folder(f"{lineup.scenario.title}-live")
        )
        run = LiveRun(lineup, placement, out, options.resume, tell, options.time or math.inf)
        with run.running(), _display(run.status) as show:
            has_started, time_is_up = True, run.passing()
            tell(f"running; Ctrl-C ends it, and `prodform status {out}` shows how it goes")

            def is_over() -> bool:
                if signals.wants_reload:
                    signals.wants_reload = False
                    _reload(run, options)
                show()
                return signals.stopped_at is not None or time_is_up()

            run.session.wait_for(is_over)
        assert run.record
        rows = run.session.rows()
        if signals.stopped_at is None and not any(row["updates"] for row in rows):
            raise ProdformError(f"no device worked; {rows[0]['name']}: {rows[0]['fault']}")
        return present(run.record, options)


def status(options: Namespace) -> int:
    """Show how the agents of a live run are doing."""
    found = saving.status_in(options.folder)
    if options.json:
        terminal.print_json(found)
        return 0
    terminal.say(*_table(found, most=len(found["agents"])))
    faults = [(agent["name"], agent["fault"]) for agent in found["agents"] if agent["fault"]]
    terminal.say(*(f"{name}: {fault}" for name, fault in faults))
    if not found["running"]:
        terminal.say("The run has ended.")
    return 0
