"""Numbers and columns as readers see them."""

import math
from typing import Any

import numpy as np

from prodform.errors import listing
from prodform.results.record import Record

_HEADINGS = {
    "blocking_before": "blocking before",
    "blocking_congested": "if congested",
    "at_bound": "at bound",
    "exact_occupancy": "exact at r",
    "exact_r": "optimal r",
    "goodput_goal": "goal",
    "goodput_before": "goodput before",
    "access_delay": "access delay",
    "delay_goal": "goal",
    "delay_before": "delay before",
}
_ORDER = (
    *("channel", "cwmin", "cwmax", "burst"),
    *("goodput_before", "goodput_goal", "goodput", "goodput_ci95"),
    *("r", "rate", "window", "delay_before", "delay_goal", "delay", "delay_ci95"),
    *("queue", "dropped", "target", "occupancy", "ci95", "throughput", "utilisation"),
    *("blocking_before", "blocking", "blocking_ci95", "blocking_congested"),
    *("goal", "at_bound", "error"),
)
_PERCENTAGES = "error", "lost", "admission", "goal", "utilisation", "share", "collisions", "dropped"
_OF_QUEUES = "delay", "delay_before", "delay_goal", "delay_ci95", "queue"
_BESIDE_A_PLAN = "r", "rate", "ci95", "lost", "exact_occupancy"  # loads were given, not found


def percent(share: float, digits: int = 3) -> str:
    """Return a share as a percentage."""
    return f"{float(f'{100 * share:.{digits}g}'):g}%"


def brief(value: float) -> str:
    """Return a number to three digits, or a large one in full."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.3g}"


def tolerance_in_words(relative: float, absolute: float) -> str:
    """Return whichever of the two tolerances are set."""
    words = []
    if relative:
        words.append(percent(relative))
    if absolute:
        words.append(f"{absolute:.3g}")
    return " or ".join(words)


def agents_called(names: list[str], most: int = 6) -> str:
    """With the noun, as a name may be a number."""
    return f"{'agents' if len(names) > 1 else 'agent'} {listing(names, most)}"


def heading(record: Record, column: str) -> str:
    """A kind of network may have its own word for a column."""
    usual = "± 95%" if column.endswith("ci95") else _HEADINGS.get(column, column)
    return str(record.summary.get("terms", {}).get(column) or usual)


def what_was_tuned(record: Record) -> str:
    """Return "rates", unless this kind of network has none to show, as with spins or radios."""
    return "rates" if record.summary.get("terms", {}).get("rate", "rate") else "settings"


def r_in_words(record: Record) -> str:
    """Return what an axis of r says, since tables and headlines give the rate instead.

    A stored result does not say how r and the rate are related, so that is read from its columns.
    """
    active = record.columns["rate"] > 0
    r, rate = record.columns["r"][active], record.columns["rate"][active]
    if "rate" not in telling_columns(record) or np.allclose(r, rate):
        return "r"
    is_inverse = r.any() and np.allclose(r, -np.log(rate))
    return "r, the logarithm of 1 / rate" if is_inverse else "r, a logarithm of the rate"


def cell(column: str, value: Any) -> str:
    """Return a value as its column shows it."""
    if column == "at_bound":
        return "yes" if value else ""
    if value is None or not math.isfinite(value):
        return "–"
    if column == "error" and abs(value) < 100:
        return f"{value:+z.2%}"
    if column in _PERCENTAGES or column.startswith("blocking"):
        return percent(value, 2 if column == "blocking_ci95" else 3)
    if column in ("goodput", "goodput_ci95", "goodput_before", "goodput_goal", "access_delay"):
        return f"{value:.2f}"
    if column in _OF_QUEUES:
        return brief(value)
    if column in ("r", "exact_r") or column.endswith("_ci95"):
        value = round(value, 9) + 0.0  # beyond that it is rounding
    return (
        f"{value:,}" if type(value) is int else f"{value:.{2 if column.endswith('ci95') else 5}g}"
    )


def _loses_only_by_blocking(record: Record) -> bool:
    """Whether every class attempts just the load that it is offered."""
    columns = record.columns
    if "lost" not in columns or "admission" in columns:
        return False
    attempted = np.exp(np.minimum(columns["r"], 100))
    known = np.isfinite(columns["lost"])
    return np.allclose(columns["occupancy"][known], ((1 - columns["lost"]) * attempted)[known])


def telling_columns(record: Record) -> list[str]:
    """Those that hold anything but blanks, and that mean something for this result."""
    terms = record.summary.get("terms", {})
    needless = set(_BESIDE_A_PLAN) if record.is_plan else set()
    if "goodput_goal" in record.columns:
        needless.add("target")  # airtime counts collisions too
    if "unstable" in record.summary:
        needless |= {"queue_ci95", "throughput_ci95"}
    if _loses_only_by_blocking(record):
        needless.add("lost")  # it would be the blocking again, with far more noise
    if record.summary.get("mixed") is False:
        needless.add("error")  # it would look too good
    telling = [
        name
        for name, values in record.columns.items()
        if np.isfinite(values).any() and name not in needless and terms.get(name, name)
        if name not in ("at_bound", "ci95", "blocking_ci95", "dropped")
        or np.nan_to_num(values).any()
    ]
    return sorted(telling, key=lambda name: (*_ORDER, name).index(name))
