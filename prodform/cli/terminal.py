"""What is printed: progress and notes on standard error, findings on standard output."""

import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from prodform.errors import printable
from prodform.presenting import wording
from prodform.presenting.record import Record
from prodform.presenting.tables import Table, agent_table
from prodform.report import conclusions

if TYPE_CHECKING:
    from prodform.runtime.loop import Progress

_ALL_AGENTS_UP_TO, _WORST_SHOWN = 16, 8
_LONGEST_CELL = 100
_LIVE_SECONDS, _PIPED_SECONDS = 0.1, 3.0


def say(*lines: str) -> None:
    """Print findings on standard output."""
    for line in lines:
        print(printable(line))


def remark(*lines: str) -> None:
    """Print notes on standard error."""
    for line in lines:
        with suppress(OSError):  # a terminal that has gone is no reason to stop
            print(printable(line), file=sys.stderr, flush=True)


def print_json(document: object) -> None:
    """Print one JSON document on one line."""
    print(json.dumps(document, allow_nan=False))


def table_lines(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> Iterator[str]:
    """Yield aligned columns, the first to the left and the others to the right."""
    cells = [[printable(cell)[:_LONGEST_CELL] for cell in row] for row in (headings, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for first, *rest in cells:
        others = (cell.rjust(width) for cell, width in zip(rest, widths[1:], strict=True))
        yield "  ".join([first.ljust(widths[0]), *others]).rstrip()


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print those columns."""
    say(*table_lines(headings, rows))


def _print(table: Table, most: int) -> None:
    say("")
    print_table(
        table.headings, ([name, *(text for _, text in cells)] for name, cells in table.rows[:most])
    )


def print_summary(record: Record) -> None:
    """Print a result: its verdict, its main tables and any advice."""
    count, presenter = len(record.names), record.presenter
    say(conclusions.headline(record), *conclusions.answers(record), *conclusions.facts(record))
    agents = agent_table(record, count if count <= _ALL_AGENTS_UP_TO else _WORST_SHOWN)
    if len(agents.rows) < count:
        is_ranked = {"error", "blocking", "share_met"} & set(record.shown)
        agents.headings[0] = "worst agents" if is_ranked else "first agents"
    _print(agents, count)
    if table := presenter.main_table(record):
        _print(table, _ALL_AGENTS_UP_TO)
        if more := len(table.rows[_ALL_AGENTS_UP_TO:]):
            say(f"and {more:,} more")
    closing = conclusions.advice(record, record.folder or Path())
    if record.folder:
        closing.append(f"Results: {record.folder} (open report.html)")
    say(*([""] if closing else []), *closing)


def describe(progress: "Progress", seconds_allowed: float | None, clock: str) -> str:
    """Return the line of progress. `clock` says what the engine's time counts."""
    epoch, phase = progress.epoch, progress.outlook.phase
    parts = [f"epoch {epoch.number}", phase, f"{clock} {epoch.end:,.0f}"]
    if phase != "measuring":
        asked = wording.tolerance_in_words(epoch.question.tolerance, epoch.question.absolute)
        parts.append(f"{progress.settled:.0%} of agents surely within {asked}")
        parts.append(f"worst average error {wording.percent(progress.error)}")
    guesses = [] if progress.seconds_left is None else [progress.seconds_left]
    guesses += [seconds_allowed - progress.seconds] if seconds_allowed else []
    left = max(min(guesses, default=0), 0)
    amount = f"{left:.0f} s" if left < 120 else f"{left / 60:,.0f} min"
    return ", ".join([*parts, f"about {amount} left" if guesses else "time left unknown"])


@contextmanager
def progress_display(
    seconds_allowed: float | None, clock: str
) -> Iterator[Callable[["Progress"], None]]:
    """One live line on a terminal; a plain line now and then in a pipe."""
    due = 0.0

    def every(seconds: float, show: Callable[[str], None]) -> Callable[["Progress"], None]:
        def watch(progress: "Progress") -> None:
            nonlocal due
            if time.monotonic() >= due:
                due = time.monotonic() + seconds
                show(describe(progress, seconds_allowed, clock))

        return watch

    if not sys.stderr.isatty():
        yield every(_PIPED_SECONDS, remark)
        return
    from rich.console import Console

    with Console(stderr=True, highlight=False).status("starting") as status:
        yield every(_LIVE_SECONDS, status.update)
