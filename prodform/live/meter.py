"""From a device's totals to the level of each period. No number from a device is trusted."""

from typing import NamedTuple

from prodform.live.protocol import Garbage, Line
from prodform.problem.controls import Controls

_EARLY, _LATE, _ABSURD = 0.25, 4.0, 1000.0  # times the period that was asked for
_LEAP = 4.0  # times the level that was to be expected
_EVENTS_OF_LEEWAY = 10  # for a device that counts an activity only at its end, or for a long one


class Untrue(Exception):
    """The latest period cannot have been as the totals say. They count on from here."""


class Span(NamedTuple):
    """One period of a device."""

    seconds: float
    level: float


class Meter:
    """Takes differences. A leap in either total is believed only when the next line has one too."""

    def __init__(self, first: Line) -> None:
        self._last = first
        self._was_late = self._was_high = False

    def span(self, line: Line, controls: Controls, period: float, expected: float | None) -> Span:
        """Return the period that ends with this line. `expected` is the most level to expect."""
        seconds, gain = line.time - self._last.time, line.total - self._last.total
        if 0 <= seconds < _EARLY * period and gain >= 0:
            raise Garbage(f"it answered after {seconds:.3g} s of its clock, and not {period:.3g}")
        self._last = line
        if seconds <= 0 or gain < 0:
            raise Untrue("its totals fell")
        if seconds > _ABSURD * period:
            raise Untrue('"time" grew far more than was asked; is it in seconds?')

        level = gain / seconds / controls.per_level
        leeway = _EVENTS_OF_LEEWAY * controls.grain / seconds
        if not level <= controls.most + leeway:
            raise Untrue(f'"{controls.counter}" grew faster than it can')
        is_late = seconds > _LATE * period
        is_high = expected is not None and level > _LEAP * expected + leeway
        is_leap = (is_late and not self._was_late) or (is_high and not self._was_high)
        self._was_late, self._was_high = is_late, is_high
        if is_leap:
            raise Untrue("its totals leapt")
        return Span(seconds, level)
