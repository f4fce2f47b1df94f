"""The slotted medium in plain Python, with no tree and no notion of components."""

import copy

import numpy as np

from prodform.kinds.wifi.standard import ACK_TIMEOUT, AIFS, CCA_TIME, EIFS, SIFS, SLOT
from prodform.medium.streams import draw, uniform


class Station:
    def __init__(self, record):
        for name in record.dtype.names:
            setattr(self, name, copy.copy(record[name].tolist()))
        self.neighbours = []

    @property
    def attempt(self):
        return self.ready + SLOT * self.counter

    def hear(self, now, until):
        if self.attempt <= now + CCA_TIME:
            self.held = max(self.held, until)
            return
        self.counter -= len(range(self.ready, now + CCA_TIME + 1, SLOT))
        self.ready = max(self.ready, until)

    def send(self, now):
        frames, opening, end, reserved = self.exchanges[self.failures > 0]
        lost = any(
            now - other.started <= CCA_TIME or other.attempt - now <= CCA_TIME
            for other in self.neighbours
        )
        if lost:
            frames, end, reserved = 0, opening + ACK_TIMEOUT, opening + ACK_TIMEOUT
        for other in self.neighbours:
            earlier, later = sorted([now + end, other.heard])
            garbled = not lost and CCA_TIME < later - earlier <= SIFS
            other.heard = later
            other.hear(now, max(now + reserved + AIFS, earlier + EIFS if garbled else 0))

        self.started, self.ready = now, max(now + end + AIFS, self.held)
        self.failures = self.failures + 1 if lost else 0
        self.draws += 1
        window = min((self.cwmin + 1) * 2**self.failures - 1, self.cwmax)
        chance = uniform(np.uint64(draw(np.uint64(self.key), self.draws)))
        self.counter = int(chance * (window + 1))
        self.busy += end + AIFS
        self.frames += frames
        self.attempts += 1
        self.collisions += lost


def simulated(records, graph, horizon):
    """Return the stations at the horizon. Ties go to the last, and in the kernel to the first."""
    stations = list(map(Station, records))
    for link, station in enumerate(stations):
        station.neighbours = [stations[other] for other in graph[link]]
    while (first := min(reversed(stations), key=lambda each: each.attempt)).attempt < horizon:
        first.send(first.attempt)
    return stations
