"""A user's own medium, with its readings checked."""

from typing import Any

import numpy as np

from prodform.base.arrays import Floats
from prodform.base.state import State
from prodform.errors import InputError
from prodform.medium.protocol import Medium, Period
from prodform.messages.reading import Reading


class External:
    """It cannot pause or go back, and its transitions are not counted."""

    def __init__(self, medium: Medium, sensing: bool, state: State) -> None:
        self._medium = medium
        self._needed = ("occupancy", "blocking", "starts") if sensing else ("occupancy",)

    def open(self, period: Period, r: Floats) -> None:
        self._period, self._r = period, r

    def run_to(self, fraction: float) -> None:
        """The whole period runs in `close`."""

    def close(self) -> tuple[Reading, int]:
        given = self._medium.advance(self._period.length, self._r.copy())
        fields: dict[str, Any] = (
            given._asdict() if isinstance(given, Reading) else {"occupancy": given}
        )
        checked = {}
        for name in ("occupancy", "blocking", "starts"):
            if fields.get(name) is None and name not in self._needed:
                continue
            checked[name] = np.array(fields.get(name), float)
            if checked[name].shape != self._r.shape or not np.isfinite(checked[name]).all():
                raise InputError(
                    f"in epoch {self._period.epoch} the medium's {name} was not "
                    f"{len(self._r)} finite numbers, one per agent"
                )
        blocking, starts = checked.get("blocking"), checked.get("starts")
        return Reading(checked["occupancy"], blocking, starts, fields.get("overview")), 0

    def state(self) -> State:
        return {}
