"""How the results of a queueing network are shown."""

from collections.abc import Iterator
from dataclasses import replace

from prodform.presenting.fields import (
    CI95,
    ERRORS,
    EXACT,
    OCCUPANCY,
    RATES,
    TARGET,
    Field,
    share_field,
)
from prodform.presenting.figures import Bars, Titled, agent_bars, largest
from prodform.presenting.outcomes import (
    OCCUPANCY_PANEL,
    OF_OCCUPANCY,
    OF_THROUGHPUT,
    THROUGHPUT_PANEL,
)
from prodform.presenting.presenter import Presenter, lowest_occupancy
from prodform.presenting.record import Record
from prodform.presenting.wording import foremost, percent


class StationPresenter(Presenter):
    """Adds each station's throughput and utilisation."""

    name = "queueing"
    fields = (
        *RATES,
        TARGET,
        replace(OCCUPANCY, heading="mean number"),
        CI95,
        Field("throughput"),
        share_field("utilisation"),
        *ERRORS,
        *EXACT,
    )
    r_in_words = "r, the logarithm of 1 / rate"
    outcomes = OF_OCCUPANCY | OF_THROUGHPUT
    panels = (OCCUPANCY_PANEL, THROUGHPUT_PANEL)

    def extremes(self, record: Record) -> str:
        """Name the busiest stations. Those with infinitely many servers are never busy."""
        if not record.has("utilisation"):
            return lowest_occupancy(record)
        return f"Busiest: {foremost(record.names, record.columns['utilisation'], percent)}."

    def figures(self, record: Record) -> Iterator[Titled]:
        """Put the busiest stations first."""
        if record.has("utilisation"):
            yield "Utilisation", _utilisation_bars
        yield from super().figures(record)


def _utilisation_bars(record: Record) -> Bars:
    busiest = largest(100 * record.columns["utilisation"])
    return replace(agent_bars(record, "utilisation", busiest), span=(0, 100))
