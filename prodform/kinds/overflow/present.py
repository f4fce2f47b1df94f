"""How the results of a network with overflow are shown."""

from collections.abc import Iterator

import numpy as np

from prodform.errors import counted
from prodform.kinds.loss.present import LOSSES, LossPresenter, of_all_calls
from prodform.kinds.overflow.sample_check import SIMULATION
from prodform.presenting.fields import BLOCKINGS, ERRORS, OCCUPANCIES, RATES, share_field
from prodform.presenting.record import Record
from prodform.presenting.wording import percent

_CONGESTED = "blocking_congested"


class OverflowPresenter(LossPresenter):
    """Adds the calls that overflow, and any second stable state."""

    name = "overflow"
    fields = (
        *RATES,
        *OCCUPANCIES,
        *BLOCKINGS,
        share_field(_CONGESTED, "if congested"),
        *ERRORS,
        *LOSSES,
    )

    def headline(self, record: Record) -> str | None:
        """Say so where a simulation has taken the place of the approximation."""
        if record.entry("method") != SIMULATION:
            return None
        classes = counted(len(record.names), "class")
        return f"Estimated for {classes} by a short simulation, since the formula errs here."

    def of_routes(self, record: Record) -> Iterator[str]:
        """Say how many calls are lost, and how many have overflowed."""
        lost = percent(of_all_calls(record))
        if _CONGESTED in record.columns:
            congested = percent(of_all_calls(record, _CONGESTED))
            yield (
                f"Of all calls, {lost} are lost in the quiet state, and {congested} in the "
                "congested."
            )
        elif not record.is_unmixed:
            elsewhere = [1 - routes[0]["share"] for routes in record.details["routes"]]
            moved = percent(np.average(elsewhere, weights=record.columns["occupancy"] + 1e-300))
            yield f"Of all calls, {lost} are lost. Of those carried, {moved} have overflowed."

    def cautions(self, record: Record) -> Iterator[str]:
        """Yield a warning of a second stable state."""
        if _CONGESTED in (lost := record.entry("all_calls")):
            yield (
                f"the network has two stable states, which lose {100 * lost['blocking']:.3g}% and "
                f"{100 * lost[_CONGESTED]:.3g}% of all calls, and it may stay in either for "
                "long; a larger network.reserve removes the congested one"
            )
