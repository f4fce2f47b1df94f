"""Power laws of a study's columns against the number of agents, with their intervals."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from prodform.base.arrays import Floats
from prodform.studies.scale_cell import MACHINE_COSTS, TITLES
from prodform.studies.task import Row

Series = tuple[Row, list[Row]]  # a setting, and its rows


def slope_with_interval(x: Floats, samples: Sequence[Floats]) -> tuple[float, float | None]:
    """Return the slope of the line through the samples' means, and its 95% half-width.

    Small networks vary far more than large ones, so each size has its own variance, as in Welch's
    test. Without repeats only the residuals are left to go by, and they need a third size.
    """
    from scipy.special import stdtrit

    means, counts = np.array([each.mean() for each in samples]), np.array(list(map(len, samples)))
    centred = x - x.mean()
    weights = centred / (centred @ centred)
    slope = float(weights @ means)
    if counts.min() > 1:
        terms = weights**2 * [each.var(ddof=1) for each in samples] / counts
        variance = terms.sum()
        freedom = variance**2 / (terms**2 / (counts - 1)).sum() if variance else 1
    elif (freedom := len(x) - 2) > 0:
        residuals = means - means.mean() - slope * centred
        variance = residuals @ residuals / freedom * (weights @ weights)
    else:
        return slope, None
    return slope, float(stdtrit(freedom, 0.975) * variance**0.5)


def by_size(rows: Sequence[Row]) -> dict[int, list[Row]]:
    """Return the rows of each size, smallest first."""
    sizes = sorted({row["size"] for row in rows})
    return {size: [row for row in rows if row["size"] == size] for size in sizes}


def _placement(row: Row) -> Hashable:
    actors = "each" if row["agent_actors"] == row["agents"] else row["agent_actors"]
    return row["shards"], row["nodes"], actors


def _placed_alike(rows: Sequence[Row]) -> list[list[Row]]:
    groups: dict[Hashable, list[Row]] = defaultdict(list)
    for row in rows:
        if row["status"] != "failed":
            groups[_placement(row)].append(row)
    return list(groups.values())


def _fit(rows: Sequence[Row], column: str) -> Row | None:
    """A size counts only if all its runs have a value, since the others would be the quick ones."""
    sizes = by_size(rows)
    whole = {size: runs for size, runs in sizes.items() if all(run[column] for run in runs)}
    x = np.array([np.log([run["agents"] for run in runs]).mean() for runs in whole.values()])
    if len(set(x)) < 2:
        return None
    slope, interval = slope_with_interval(
        x, [np.log([run[column] for run in runs]) for runs in whole.values()]
    )
    left_out = [size for size in sizes if size not in whole]
    return {"sizes": list(whole), "exponent": slope, "ci95": interval, "left_out": left_out}


def fits_of(series: Series) -> Iterator[Row]:
    """Yield a fit for each column. A cost of the machine gets one for each placement."""
    setting, rows = series
    distinct = list({(row["size"], row["seed"]): row for row in rows}.values())
    for column in TITLES:  # a size that is given twice repeats its network times exactly
        for group in _placed_alike(rows) if column in MACHINE_COSTS else [distinct]:
            if fit := _fit(group, column):
                yield {"column": column, "setting": setting} | fit


def exponent(rows: Sequence[Row], column: str) -> float | None:
    """Return the slope through all rows that have a value, however they were placed."""
    points = [(row["agents"], row[column]) for row in rows if row[column]]
    if len({agents for agents, _ in points}) < 2:
        return None
    x, y = np.log(points).T
    return float(np.polyfit(x, y, 1)[0])


def setting_in_words(setting: Row) -> str:
    """Return text such as "share = 0.8"."""
    return ", ".join(f"{key.rpartition('.')[2]} = {value}" for key, value in setting.items())


def exponent_in_words(fit: Row) -> str:
    """Return text such as "0.21 ± 0.04"."""
    return f"{fit['exponent']:.2f}" + ("" if fit["ci95"] is None else f" ± {fit['ci95']:.2f}")
