"""Errors of measurement, for trying a rule under them: the key `agents.noise`."""

from dataclasses import dataclass
from itertools import count

import numpy as np

from prodform.agents.draws import Stream, normal_draws
from prodform.base.arrays import Floats, Ints
from prodform.messages.epoch import Epoch
from prodform.messages.reading import Reading


@dataclass(frozen=True)
class Noise:
    """Multiplies each number in a reading by 1 + size × a standard normal draw of its own."""

    size: float = 0.0

    def heard(self, reading: Reading, seed: int, agents: Ints, epoch: Epoch) -> Reading:
        """Return the reading as the agents get it. One at frozen rates stays as it is."""
        if not self.size or epoch.frozen:
            return reading
        streams = count(Stream.NOISE, 2)

        def disturbed(values: Floats) -> Floats:
            rows = np.atleast_2d(values)
            draws = [normal_draws(seed, agents, epoch.number, next(streams)) for _ in rows]
            return values * (1 + self.size * np.reshape(draws, values.shape))

        measurements = reading.measurements
        return Reading(
            disturbed(reading.occupancy),
            None if reading.blocking is None else disturbed(reading.blocking),
            None if reading.starts is None else disturbed(reading.starts),
            reading.overview,
            measurements={name: disturbed(measurements[name]) for name in sorted(measurements)},
        )
