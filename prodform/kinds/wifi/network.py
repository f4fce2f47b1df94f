"""802.11 links as plain data, from their keys."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from prodform.base.arrays import Floats, Ints
from prodform.base.notes import Caution
from prodform.errors import InputError, within
from prodform.keys.sections import NetworkKeys
from prodform.kinds.csma.concerns import BAND_HEADINGS, WIDTH_HEADINGS, concerns_of
from prodform.kinds.csma.network import Links, graph_of_links
from prodform.kinds.wifi.addresses import addresses_given
from prodform.kinds.wifi.columns import spectrum_in
from prodform.kinds.wifi.keys import ADJUSTABLE, WifiKeys
from prodform.kinds.wifi.radios import Radios
from prodform.kinds.wifi.scans import read_scans
from prodform.kinds.wifi.spectrum import Spectrum
from prodform.kinds.wifi.survey import Survey
from prodform.topology.account import Account
from prodform.topology.conflicts import links_in_range
from prodform.topology.graph import Graph
from prodform.topology.networks import ConflictGraph
from prodform.topology.readers.scans import refuse_scan

if TYPE_CHECKING:
    from prodform.kinds.csma.starts import Starts


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AccessPoints(ConflictGraph):
    """Saturated 802.11 links, with the conflicts that their channels leave. Time is in seconds.

    An agent's r sets its window, to any number of slots, and its burst stays as it was given.
    """

    survey: Survey
    goal_scale: float = 1.0  # by which a plan has multiplied the goals that were given

    @classmethod
    def of(cls, survey: Survey, account: Account, **more: Any) -> Self:
        """Return the network of a survey."""
        conflicts = survey.conflicts()
        return conflicts.recast(
            cls, account=account, survey=survey.with_overheads(conflicts), **more
        )

    @cached_property
    def starts(self) -> "Starts":
        """The starting states of its links."""
        from prodform.kinds.csma.starts import starting_states  # which needs numba

        return starting_states(self)

    @cached_property
    def components(self) -> Ints:
        """A label for each link. Links with different labels never meet."""
        from scipy.sparse.csgraph import connected_components

        return np.asarray(connected_components(self.adjacency())[1])

    @property
    def r_in_use(self) -> Floats:
        """The r of the settings that were given."""
        return self.survey.radios.r_with(self.survey.radios.cwmin)

    def radios_at(self, links: Ints) -> Callable[[Floats], Radios]:
        """Return how these links turn their own r into settings. It is sent to a shard."""
        return self.survey.radios.of(links).with_windows_for

    def r_range(self) -> tuple[Floats, Floats]:
        """Return each link's least and greatest r that has settings of its own."""
        return self.survey.radios.r_with(self.survey.radios.widest), self.survey.radios.r_with(1)


def build(keys: WifiKeys) -> AccessPoints:
    """Return the links that the keys describe."""
    if keys.scans is not None:
        return _from_scans(keys.scans, keys)
    for key in ("file", "positions"):
        if path := getattr(keys, key):
            with within(f"network.{key} = {path!r}"), suppress(OSError), open(path, "rb") as stream:
                refuse_scan(stream.read(8000).replace(b"\0", b"").decode(errors="replace"))
    return on_graph(graph_of_links(keys), keys)


def _from_scans(folder: str, keys: WifiKeys) -> AccessPoints:
    allowed = {*NetworkKeys.model_fields, *ADJUSTABLE, "scans", "threshold"}
    keys.require_only("network", allowed, "a network from `scans` does not use this")
    bssid = {} if keys.bssid is None else addresses_given(keys.bssid)
    graph, spectrum, foreign = read_scans(folder, bssid, keys.threshold)
    survey = replace(Survey.of(links_in_range(graph), spectrum), foreign=foreign)
    return _surveyed(survey, keys, graph.account)


def on_graph(graph: Graph, keys: WifiKeys) -> AccessPoints:
    """Return the links of this graph, with the channels and radios that the keys give them."""
    in_range, column = links_in_range(graph, keys.hops), keys.channel_column
    # A key says all that there is to say of its role, so no column is looked for.
    columns = {
        role: "" for role in ("band", "width") if getattr(keys, role) is not None
    } | keys.columns
    spectrum = spectrum_in(in_range.attributes, in_range.names, columns, keys.ignore, graph.account)
    survey = Survey.of(in_range, spectrum)
    if re.match("(?i)freq", floor_column := str(keys.columns.get("floor"))):
        graph.account.note(
            Caution(f"{floor_column!r} is no floor; as one, it parts channels that overlap")
        )
    if (floor := keys.columns.get("floor")) and keys.hops is None:
        survey = replace(survey, floors=in_range.attributes.texts(str(floor), len(in_range)))
    links = _surveyed(survey, keys, graph.account)
    if keys.channel_of is not None:
        column = ""  # so that no column is asked for as well
    links.account.note(*concerns_of(graph, links, column, keys.given_spacing is not None))
    for role, headings in ("band", BAND_HEADINGS), ("width", WIDTH_HEADINGS):
        if columns.get(role) is not None:  # so any other such column is knowingly left
            links.account.use(
                *map(in_range.attributes.item, in_range.attributes.matching(headings))
            )
    return links


def adjusted(links: AccessPoints | Links, keys: WifiKeys) -> AccessPoints:
    """Return links from Python, which may be ideal so far, with what these keys set."""
    if isinstance(links, AccessPoints):
        is_unchanged = ADJUSTABLE.isdisjoint(keys.given())
        return links if is_unchanged else _surveyed(links.survey, keys, links.account)
    if links.channels > 1:
        raise InputError('under mac = "802.11" each link has one channel; leave out `channels`')
    if links.fixed_channels:
        in_range, channel, spacing = links.fixed_channels
        spectrum = Spectrum.of(channel, spacing)
        return _surveyed(Survey.of(in_range, spectrum), keys, links.account)
    unknown = Spectrum.of(np.full(len(links), np.nan))
    return _surveyed(Survey.of(links.recast(ConflictGraph), unknown), keys, links.account)


def _surveyed(survey: Survey, keys: WifiKeys, earlier_account: Account) -> AccessPoints:
    account = earlier_account.copy()
    return AccessPoints.of(survey.updated(keys, account), account)
