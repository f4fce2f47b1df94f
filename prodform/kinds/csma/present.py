"""How the results of ideal links are shown."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from prodform.errors import listing
from prodform.presenting.fields import BLOCKINGS, ERRORS, EXACT, OCCUPANCIES, RATES, Field
from prodform.presenting.presenter import Presenter
from prodform.presenting.record import Record

WINDOW = Field("window", unit="slots")


class LinkPresenter(Presenter):
    """Adds the contention window, where a slot is given."""

    name = "csma"
    fields: ClassVar[tuple[Field, ...]] = (
        *RATES,
        WINDOW,
        *OCCUPANCIES,
        *BLOCKINGS,
        *ERRORS,
        *EXACT,
    )

    def cautions(self, record: Record) -> Iterator[str]:
        """Yield a warning of contention windows that no radio could keep."""
        too_short = np.flatnonzero(record.columns.get("window", np.empty(0)) < 1)
        if names := listing([record.names[link] for link in too_short]):
            yield f"a window is below one slot for {names}; check slot and mean_holding"
