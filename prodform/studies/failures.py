"""A sweep that lets each link fail in turn, and ranks the failures by the calls that they lose."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from prodform.config.assembly import build
from prodform.config.draft import Draft
from prodform.config.schema import sections
from prodform.errors import InputError, listing
from prodform.keys.sections import EACH, Mark
from prodform.studies.task import Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Grid = Mapping[str, Sequence[Any]]
_MOST_BARS = 24


def key_in(keys: Iterable[str]) -> str | None:
    """Return the one of these dotted keys that lists failures, if any does."""
    marked = {
        f"network.{key}" for form in sections()["network"] for key in form.marked(Mark.FAILURES)
    }
    return next((key for key in keys if key in marked), None)


def with_each_link(draft: Draft, grid: Grid) -> Grid:
    """Return the grid with the name of every link in place of `each`."""
    if (key := key_in(grid)) is None or EACH not in grid[key]:
        return grid
    if draft.settings.get("network", {}).get(key.removeprefix("network.")):
        raise InputError(f"{key} = {EACH} takes one link at a time; remove the scenario's own list")
    first = {name: values[0] for name, values in grid.items() if name.startswith("network.")}
    links = build(draft.with_values(first | {key: []})).problem.limits.single_failures()
    values = [link for value in grid[key] for link in (links if value == EACH else [value])]
    return {**grid, key: values}


def ranking(rows: list[Row]) -> list[int]:
    """Return the places of the rows, from that which loses most calls down to any errors."""
    return sorted(range(len(rows)), key=lambda place: -(rows[place].get("blocking") or 0))


def _label(row: Row, keys: list[str], failed: str) -> str:
    links = row[failed] if isinstance(row[failed], list) else [row[failed]]
    others = (f"{key.rpartition('.')[2]} = {row[key]}" for key in keys if key != failed)
    return ", ".join([listing(links) or "none", *others])


def _mark_no_failure(axes: "Axes", rows: list[Row], failed: str) -> None:
    """Draw a line at the loss with all links up, if the sweep has one such row to compare with."""
    intact = (row for row in rows if row[failed] == [])
    whole = [row["blocking"] for row in intact if row.get("blocking") is not None]
    if len(whole) == 1:
        axes.axvline(100 * whole[0], color="#222", ls="--", lw=1, label="with no failure")
        axes.legend(loc="lower right", fontsize=8)


def draw_failures(rows: list[Row], keys: list[str], failed: str, folder: Path) -> None:
    """Draw a bar for each of the worst failures, as `failures` and as `sweep`.

    `keys` are those that the sweep varies, and `failed` is the one that lists the failures.
    """
    from matplotlib.figure import Figure

    from prodform.report import bars, style

    shown = [row for row in rows if row.get("blocking") is not None][:_MOST_BARS]
    lost, widths = (
        100 * np.array([row[key] for row in shown], float) for key in ("blocking", "blocking_ci95")
    )
    with style.styled():
        figure = Figure((7, 0.9 + 0.24 * max(len(shown), 4)), layout="constrained")
        axes = figure.add_subplot()
        bars.plain_bars(axes, lost, widths)
        for place, row in enumerate(shown):
            if row["cut_off"]:
                text = style.label(f" cuts off {listing(row['cut_off'], 2)}", 60)
                at = lost[place] + np.nan_to_num(widths[place])
                axes.text(at, place, text, va="center", fontsize=8, color=style.ACCENT)
        _mark_no_failure(axes, rows, failed)
        names = [style.label(_label(row, keys, failed), 44) for row in shown]
        axes.set_yticks(range(len(shown)), names, fontsize=8.5)
        axes.tick_params(axis="y", length=0)
        failures = sum(row[failed] != [] for row in rows)
        part = f"; the worst {len(shown)} of {failures:,} failures" if len(shown) < failures else ""
        axes.set(xlabel=f"calls lost (%){part}", ylim=(len(shown) - 0.4, -0.6))
        style.save(figure, folder / "failures", ("svg", "png", "pdf"))
        style.save(figure, folder / "sweep")
