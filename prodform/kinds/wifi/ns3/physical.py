"""The system `ns3`: a floor with path loss, stations, rate adaptation and uplink."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import connected_components

from prodform.base.arrays import Flags, Floats, Ints, groups
from prodform.errors import InputError, bad_value, listing
from prodform.kinds.wifi.keys import WifiLiveKeys
from prodform.kinds.wifi.medium import LOAD
from prodform.kinds.wifi.network import AccessPoints
from prodform.kinds.wifi.ns3.simulator import SATURATING, Air, Cell, run_all
from prodform.kinds.wifi.radios import Radios
from prodform.kinds.wifi.worlds import Floor
from prodform.medium.protocol import Conditions, Physics
from prodform.topology import limits
from prodform.topology.geometry import EARTH_RADIUS

_MOST_ACCESS_POINTS = 200  # a second of those takes ns-3 minutes
_OUT_OF_EARSHOT = 150.0  # metres between two radios; a signal is then far below the noise
_PER_STREAM = 65.0  # Mb/s of `phy_rate`
_FASTEST = 300.0  # Mb/s, which is more than four streams carry
_SECONDS_BEFORE = 1.5


def _metres(links: AccessPoints) -> Floats:
    places = links.positions
    if places is None:
        raise bad_value("live.system", "ns3", "it needs network.positions, in metres")
    if unknown := np.array(links.names)[~np.isfinite(places).all(axis=1)].tolist():
        raise InputError(f"ns-3 needs a position for {listing(unknown)}")
    if links.geographic:  # flat enough, for any that hear each other
        east, north = np.radians((places - places[0] + 180) % 360 - 180).T
        places = EARTH_RADIUS * np.column_stack(
            [east * np.cos(np.radians(places[:, 1].mean())), north]
        )
    if len(places) > 1 and np.ptp(places, axis=0).max() <= 1:
        raise InputError("all access points are within a metre; ns-3 needs positions in metres")
    return places


def _sharing_air(links: AccessPoints, places: Floats, reach: float) -> list[Ints]:
    """Return groups that are simulated apart. In each, all channels count as the same."""
    survey = links.survey
    meet = survey.spectrum.overlaps(survey.spectrum)
    meet &= np.linalg.norm(places[:, None] - places, axis=2) < reach
    if survey.floors is not None:
        meet &= survey.floors[:, None] == survey.floors
    return list(groups(connected_components(meet)[1]))


def _cells(places: Floats, radios: Radios, keys: WifiLiveKeys, seed: int) -> Iterator[Cell]:
    draw, (nearest, furthest) = np.random.default_rng(seed).uniform, keys.station_distance
    streams = np.clip(np.round(radios.phy_rate / _PER_STREAM), 1, 4)
    for place, payload, count in zip(places, radios.payload, streams, strict=True):
        distance = draw(nearest, furthest, keys.stations)
        angle = draw(0, 2 * np.pi, keys.stations)
        stations = place + (distance * np.array([np.cos(angle), np.sin(angle)])).T
        yield Cell(int(payload), 8 * int(count) - 1, np.vstack([place, stations]))


class PhysicalFloor(Floor):
    """Who hears whom follows from the positions, and not from the scenario's graph."""

    def __init__(
        self, links: AccessPoints, found: Radios, physics: Physics, keys: WifiLiveKeys
    ) -> None:
        super().__init__(found, physics)
        limits.require_within(
            len(links), _MOST_ACCESS_POINTS, "access points in ns-3", "take a part"
        )
        nearest, furthest = keys.station_distance
        if nearest > furthest:
            raise bad_value("live.station_distance", [nearest, furthest], "give the nearest first")
        places, self._uplink = _metres(links), keys.uplink
        cells = list(_cells(places, found, keys, physics.seed))
        self._airs: list[Air] = []
        try:
            for some in _sharing_air(links, places, _OUT_OF_EARSHOT + 2 * furthest):
                self._airs.append(Air(some, [cells[link] for link in some], physics.seed))
            self._measure_before(_SECONDS_BEFORE)
        except BaseException:
            self.close()
            raise

    def _simulate(self, radios: Radios, now: Conditions, seconds: float) -> tuple[Floats, Flags]:
        is_on, load = now.base_rate > 0, now.inflows[LOAD]
        down = np.where(load < _FASTEST, load, SATURATING) * is_on
        return run_all(self._airs, radios, down, np.where(is_on, self._uplink, 0.0), seconds)

    def close(self) -> None:
        """End ns-3."""
        for air in self._airs:
            air.close()
