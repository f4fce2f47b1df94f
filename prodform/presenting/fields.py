"""The columns of a result as a reader sees them, and those that every kind may have."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from prodform.presenting.wording import percent

INTERVAL = "± 95%"  # the heading of every half-width


def five_digits(value: float) -> str:
    """Return a number to five digits, or a count in full."""
    return f"{value:,}" if type(value) is int else f"{value:.5g}"


def two_decimals(value: float) -> str:
    """Return a number to hundredths."""
    return f"{value:.2f}"


def _without_rounding_noise(value: float) -> float:
    return round(value, 9) + 0.0


def _r(value: float) -> str:
    return five_digits(_without_rounding_noise(value))


def _half_width(value: float) -> str:
    return f"{_without_rounding_noise(value):.2g}"


def _error(share: float) -> str:
    return f"{share:+z.2%}" if abs(share) < 100 else percent(share)


@dataclass(frozen=True)
class Field:
    """One number for each agent, under its name in result.json and agents.csv."""

    name: str
    heading: str = ""  # in tables and figures; by default the name
    unit: str = ""  # "%" is for a share, which is drawn times 100
    format: Callable[[Any], str] = five_digits
    hidden: bool = False  # it is only in the files
    hidden_if_zero: bool = False  # for all agents
    is_given: bool = False  # by the user, so that no method can make it approximate
    whole: bool = False  # the files have it without a decimal point, where it is a whole number

    @property
    def title(self) -> str:
        """Its heading in tables."""
        return self.heading or self.name

    @property
    def axis(self) -> str:
        """Its heading on an axis, with the unit."""
        return f"{self.title} ({self.unit})" if self.unit else self.title

    @property
    def factor(self) -> float:
        """What a figure multiplies its values by."""
        return 100 if self.unit == "%" else 1

    def text(self, value: Any) -> str:
        """Return a value as a table shows it."""
        return "–" if value is None or not math.isfinite(value) else self.format(value)


def share_field(name: str, heading: str = "", hidden_if_zero: bool = False) -> Field:
    """Return a field that is shown as a percentage."""
    return Field(name, heading, "%", percent, hidden_if_zero=hidden_if_zero)


def measurement_field(name: str) -> Field:
    """Return the field for a column that no presenter declares, such as a user's measurement."""
    return Field(name, INTERVAL, format=_half_width) if name.endswith("_ci95") else Field(name)


R = Field("r", format=_r)
RATE = Field("rate")
TARGET = Field("target", is_given=True)
OCCUPANCY = Field("occupancy")
CI95 = Field("ci95", INTERVAL, format="{:.2g}".format, hidden_if_zero=True)
BLOCKING = share_field("blocking")
BLOCKING_CI95 = Field(
    "blocking_ci95", INTERVAL, "%", lambda share: percent(share, 2), hidden_if_zero=True
)
AT_BOUND = Field(
    "at_bound", "at bound", format=lambda held: "yes" * bool(held), hidden_if_zero=True
)
ERROR = Field("error", unit="%", format=_error)
EXACT_OCCUPANCY = Field("exact_occupancy", "exact at r")
EXACT_R = Field("exact_r", "optimal r", format=_r)

# In the order of a table. A kind puts its own fields between these groups.
RATES = R, RATE
OCCUPANCIES = TARGET, OCCUPANCY, CI95
BLOCKINGS = BLOCKING, BLOCKING_CI95
ERRORS = AT_BOUND, ERROR
EXACT = EXACT_OCCUPANCY, EXACT_R
USUAL_FIELDS = (*RATES, *OCCUPANCIES, *BLOCKINGS, *ERRORS, *EXACT)
