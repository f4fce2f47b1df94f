"""Makes sure that one Ctrl-C, SIGTERM or SIGHUP ends a command, wherever it lands.

Python raises `KeyboardInterrupt` in whatever code is running. A destructor or a compiled library
may drop it, or put an error of its own in its place.
"""

import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from prodform.base.interrupts import ENDINGS, handled

_CHECK_SECONDS = 0.1


class _Stop:
    """Raises `KeyboardInterrupt` for a signal, and repeats the signal if that gets lost."""

    def __init__(self) -> None:
        self.asked_by: int | None = None
        self._checks = ExitStack()

    def hear(self, number: int, frame: object) -> None:
        self.end_checks()
        self.asked_by = number
        self._checks.enter_context(handled([signal.SIGALRM], self._check))
        self._checks.callback(signal.setitimer, signal.ITIMER_REAL, 0)
        signal.setitimer(signal.ITIMER_REAL, _CHECK_SECONDS, _CHECK_SECONDS)
        raise KeyboardInterrupt

    def _check(self, alarm: int, frame: object) -> None:
        is_cleaning_up = sys.exception() is not None
        if self.asked_by is not None and not is_cleaning_up:
            number, self.asked_by = self.asked_by, None
            signal.raise_signal(number)  # its handler may be another by now, as under `live`

    def end_checks(self) -> None:
        self._checks.close()


@contextmanager
def _lost_interrupts_unreported() -> Iterator[None]:
    """Python would print a traceback for each."""
    report = sys.unraisablehook

    def report_others(lost: "sys.UnraisableHookArgs") -> None:
        if lost.exc_type is not KeyboardInterrupt:
            report(lost)

    sys.unraisablehook = report_others
    try:
        yield
    finally:
        sys.unraisablehook = report


@contextmanager
def stoppable() -> Iterator[None]:
    """After any of those signals, the block ends with `KeyboardInterrupt`. Blocks may be nested."""
    stop = _Stop()
    # Leave alone what `nohup` or a shell's background job ignores.
    endings = [ending for ending in ENDINGS if signal.getsignal(ending) != signal.SIG_IGN]
    try:
        with _lost_interrupts_unreported(), handled(endings, stop.hear):
            yield
    except Exception:
        if stop.asked_by is None:
            raise
    finally:
        stop.end_checks()
    if stop.asked_by is not None:
        raise KeyboardInterrupt
