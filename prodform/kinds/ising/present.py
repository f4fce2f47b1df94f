"""How the results of spins, and of a fit to data, are shown."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from prodform.presenting import usual_figures
from prodform.presenting.fields import CI95, ERRORS, EXACT, OCCUPANCY, RATE, TARGET, R
from prodform.presenting.figures import (
    MOST_ROWS,
    Bars,
    EdgeMap,
    Matrix,
    Scatter,
    Series,
    Titled,
    can_be_mapped,
    largest,
)
from prodform.presenting.presenter import Presenter, lowest_occupancy
from prodform.presenting.record import Record
from prodform.presenting.wording import foremost

_MOST_SITES = 40  # in a matrix


class SpinPresenter(Presenter):
    """A spin has a field and a mean, and no rate."""

    name = "ising"
    fields = (
        R,
        replace(RATE, hidden=True),
        TARGET,
        replace(OCCUPANCY, heading="mean"),
        CI95,
        *ERRORS,
        *EXACT,
    )
    tuned = "settings"
    r_in_words = "r"

    def extremes(self, record: Record) -> str:
        """Name the sites that are down most."""
        return lowest_occupancy(record)

    def advice_if_unmixed(self) -> str:
        """Speak of the couplings, since spins have no load."""
        return "A longer run helps only if it sees many changes of phase. Weaken the couplings."


class FitPresenter(SpinPresenter):
    """The agents are the sites, and then the couplings. Each of those names its two `ends`."""

    name = "ising-fit"
    details = ("ends",)

    def extremes(self, record: Record) -> str:
        """Name the strongest couplings."""
        sites = _sites(record)
        names = [" with ".join(ends) for ends in record.details["ends"][sites:]]
        couplings = record.columns["r"][sites:]
        return f"Strongest couplings: {foremost(names, couplings, by=np.abs(couplings))}."

    def figures(self, record: Record) -> Iterator[Titled]:
        """Show how good the fit is, and then its couplings."""
        sites = _sites(record)
        if not record.is_unmixed:
            yield "Fitted against observed", _fitted_against_observed
        if sites <= _MOST_SITES:
            yield "Couplings", _coupling_matrix
        elif can_be_mapped(record, sites):
            yield "Couplings", _coupling_map
        yield "Strongest couplings", _coupling_bars
        if len(record.names) > MOST_ROWS:
            yield from usual_figures.occupancies(record)
        yield from usual_figures.traces(record)


def _sites(record: Record) -> int:
    return record.details["ends"].count(None)


def _fitted_against_observed(record: Record) -> Scatter:
    scatter = usual_figures.target_scatter(record)
    is_site, (observed, fitted) = scatter.agents < _sites(record), scatter.places.T
    return replace(
        scatter,
        x_axis="mean in the data",
        y_axis="mean in the fitted model",
        series=[
            Series(observed[~is_site], fitted[~is_site], "main", "pairs"),
            Series(observed[is_site], fitted[is_site], "second", "sites"),
        ],
        dot_size=6,
    )


def _coupling_matrix(record: Record) -> Matrix:
    sites = _sites(record)
    tooltips = record.tooltips(range(sites, len(record.names)))
    return Matrix("coupling", record.names[:sites], record.columns["r"][sites:], tooltips)


def _coupling_map(record: Record) -> EdgeMap:
    matrix = _coupling_matrix(record)
    return EdgeMap(matrix.legend, matrix.nodes, matrix.values, matrix.tooltips, signed=True)


def _coupling_bars(record: Record) -> Bars:
    sites = _sites(record)
    couplings = record.columns["r"][sites:]
    shown = largest(np.abs(couplings))
    names = [f"{a[:13]} · {b[:13]}" for a, b in record.details["ends"][sites:]]
    return Bars("coupling", names, shown, couplings, record.tooltips(sites + shown))
