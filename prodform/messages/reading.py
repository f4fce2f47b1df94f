"""The one message that the medium sends."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from prodform.base.arrays import Floats, Ints
from prodform.errors import InputError, listing
from prodform.messages.heard import Heard

# An agent's entry in a result may have these, so a medium of the user's own cannot report them.
# The list is released: one more name would refuse a medium that works today.
_TAKEN = {
    "name", "r", "rate", "target", "occupancy", "ci95", "blocking", "starts", "overview",
    "at_bound", "error", "lost", "admission", "goal", "exact_r", "exact_occupancy",
    "blocking_before", "routes", "ends", "window", "throughput", "utilisation", "seed",
}  # fmt: skip


def require_measurement_name(name: object) -> None:
    """Refuse a name that could not be a column of a result."""
    if not isinstance(name, str) or not name.isidentifier():
        raise InputError(f"a measurement cannot be called {name!r}; use letters, digits and _")
    if name in _TAKEN or name.endswith("_ci95"):
        raise InputError(f"a measurement cannot be called {name!r}, as results use that name")


class MissingMeasurement(InputError):
    """An objective asked for a measurement that its reading does not have."""

    name = ""  # of that measurement


class _Measurements(dict[str, Floats]):
    def __missing__(self, name: str) -> Floats:
        reported = listing(list(self)) or "none"
        missing = MissingMeasurement(
            f"the medium reports no measurement {name!r}; it reports {reported}"
        )
        missing.name = name
        raise missing


class _Fields(NamedTuple):
    occupancy: Floats
    blocking: Floats | None = None
    starts: Floats | None = None
    overview: tuple[Floats, Floats] | None = None


class Reading(_Fields):
    """What each agent saw of itself over one period. Every array has an entry per agent.

    A medium of your own needs to give only `occupancy`. A reading unpacks as a tuple of the first
    four of these:

    occupancy: the time average of the agent's own activity.
    blocking: the share of the time in which others kept it out.
    starts: its own starts per unit of time.
    overview: the share of the time spent in each state, and all of r. This is not local. Only the
        kind `product-form` gives it, and there every objective gets it.
    measurements: anything else that the medium measured, by name. Agents average each of these,
        and the result has a column for it.

    A rule that has a `message` finds in `heard` what the agent's neighbours have said.
    """

    measurements: Mapping[str, Floats] = _Measurements()
    _heard: Heard | None = None

    def __new__(
        cls,
        occupancy: Floats,
        blocking: Floats | None = None,
        starts: Floats | None = None,
        overview: tuple[Floats, Floats] | None = None,
        *,
        measurements: Mapping[str, Floats] | None = None,
    ) -> Self:
        reading = tuple.__new__(cls, (occupancy, blocking, starts, overview))
        if measurements:
            reading.measurements = _Measurements(measurements)
        return reading

    @property
    def heard(self) -> Heard:
        """The messages of the agent's neighbours."""
        if self._heard is None:
            raise AttributeError("seen.heard is only for the update of a rule that has a `message`")
        return self._heard

    def with_heard(self, heard: Heard | None) -> Self:
        """Return the reading with these messages, or as it is if the rule sends none."""
        if heard is None:
            return self
        reading = self._replace()
        reading._heard = heard
        return reading

    def _replace(self, **changes: Any) -> Self:
        fields: dict[str, Any] = {**self._asdict(), "measurements": self.measurements, **changes}
        return type(self)(**fields)

    def of(self, agents: slice | Ints) -> "Reading":
        """Return what these agents saw."""
        return Reading(
            self.occupancy[agents],
            None if self.blocking is None else self.blocking[..., agents],
            None if self.starts is None else self.starts[..., agents],
            self.overview,
            measurements={name: values[agents] for name, values in self.measurements.items()},
        ).with_heard(self._heard and Heard._make(figures[agents] for figures in self._heard))
