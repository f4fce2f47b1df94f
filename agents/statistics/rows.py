"""The quantities that an agent averages, stacked as the rows of one array."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from prodform.base.arrays import Floats
from prodform.base.state import State
from prodform.messages.reading import Reading

GRADIENT = 0
OCCUPANCY = 1
_FIRST_NAMED = 2


@dataclass(frozen=True)
class Rows:
    """The layout of that array: the gradient, the occupancy, `fields`, and then `measurements`."""

    fields: tuple[str, ...]  # of a reading, such as "blocking"
    measurements: tuple[str, ...]

    @classmethod
    def of(cls, seen: Reading, wanted: tuple[str, ...]) -> Self:
        """Return the layout for those wanted fields that a reading has, and all measurements."""
        fields = tuple(name for name in wanted if getattr(seen, name) is not None)
        return cls(fields, tuple(seen.measurements))

    @classmethod
    def restored(cls, saved: State, wanted: tuple[str, ...], count: int) -> Self:
        """Return the layout of `count` saved rows."""
        measurements = tuple(str(saved.get("measurements", "")).split())
        return cls(wanted[: count - _FIRST_NAMED - len(measurements)], measurements)

    def state(self) -> State:
        """Return what `restored` needs."""
        return {"measurements": np.array(" ".join(self.measurements))} if self.measurements else {}

    def index(self, name: str) -> int:
        """Return the row of a field or a measurement."""
        return _FIRST_NAMED + (*self.fields, *self.measurements).index(name)

    def stacked(self, gradient: Floats, seen: Reading) -> Floats:
        """Return one period's values as an array with a row for each quantity."""
        fields = [getattr(seen, name) for name in self.fields]
        measurements = [seen.measurements[name] for name in self.measurements]
        return np.array(np.broadcast_arrays(gradient, seen.occupancy, *fields, *measurements))

    def reading(self, means: Floats) -> Reading:
        """Return the average reading that these rows hold."""
        fields = {name: means[self.index(name)] for name in self.fields}
        measurements = {name: means[self.index(name)] for name in self.measurements}
        return Reading(
            means[OCCUPANCY],
            fields.get("blocking"),
            fields.get("starts"),
            measurements=measurements,
        )
