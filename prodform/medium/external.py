"""A user's own medium, with its readings checked."""

from contextlib import suppress
from typing import Any

import numpy as np

from prodform.base.arrays import Floats
from prodform.base.state import State
from prodform.errors import InputError
from prodform.medium.protocol import Medium, Period, Physics
from prodform.messages.reading import Reading, require_measurement_name

_SILENT = -50.0  # an r at which nothing starts, yet whose exponentials are all ordinary numbers


class External:
    """Runs a user's medium as a simulator. It cannot pause or go back, and counts nothing."""

    def __init__(self, medium: Medium, physics: Physics, state: State) -> None:
        self._medium, self._physics = medium, physics

    def open(self, period: Period, r: Floats) -> None:
        """Note the period, which runs whole in `close`."""
        switched_off = self._physics.at(period.start).base_rate == 0
        self._period = period
        self._r = np.where(switched_off, _SILENT, r)

    def run_to(self, fraction: float) -> None:
        """Do nothing, since a user's medium cannot pause."""

    def close(self) -> tuple[Reading, int]:
        """Run the period, and return its reading once that is seen to be sound."""
        given: Any = self._medium.advance(self._period.length, self._r.copy())
        reading = given if isinstance(given, Reading) else Reading(given)
        occupancy = self._checked("occupancy", reading.occupancy)
        blocking = self._checked_if_any("blocking", reading.blocking)
        starts = self._checked_if_any("starts", reading.starts)
        measurements = {}
        for name, values in reading.measurements.items():
            require_measurement_name(name)
            measurements[name] = self._checked(name, values)
        return Reading(occupancy, blocking, starts, reading.overview, measurements=measurements), 0

    def _checked_if_any(self, name: str, given: object) -> Floats | None:
        if given is None and not self._physics.sensing:
            return None
        return self._checked(name, given)

    def _checked(self, name: str, given: object) -> Floats:
        with suppress(TypeError, ValueError):
            values = np.array(given, float)
            if values.shape == self._r.shape and np.isfinite(values).all():
                return values
        raise InputError(
            f"in epoch {self._period.epoch} the medium's {name} was not {len(self._r)} finite "
            "numbers, one per agent"
        )

    def state(self) -> State:
        """Return nothing, since a user's medium cannot be saved."""
        return {}
