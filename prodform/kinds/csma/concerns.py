"""What a survey may hold that would change who conflicts, if it were used."""

import re
from collections.abc import Iterator

import numpy as np

from prodform.topology.account import Concern, Item
from prodform.topology.attributes import Attributes, as_number
from prodform.topology.graph import Graph
from prodform.topology.networks import ConflictGraph

CHANNEL_HEADINGS = r"ch|.*chan(nel)?(no|nr|num|number|id)?|kanal|canal"
BAND_HEADINGS = r"(radio|wifi|freq(uency)?)?band|freq(uency)?([mg]hz)?|[mg]hz"
WIDTH_HEADINGS = r"(ch|chan|channel|band)?width(mhz)?|(ch|chan|channel)?bw(mhz)?|htmode|chwidth"
_REACH = r"(tx|transmit)?power(dbm|mw)?|eirp(dbm)?|range|radius"
_STRENGTH = r"(avg|mean|median)?(rssi?|signal(strength)?|dbm|snr|gain)(dbm?)?"
_NARROW = 22  # MHz, the width of one channel


def concerns_of(
    graph: Graph, network: ConflictGraph, channel: str | None, has_spacing: bool
) -> Iterator[Concern]:
    """Yield a concern for each attribute of the links, or of the graph's edges, that matters."""
    attributes = network.attributes

    def separates(title: str) -> bool:
        codes = attributes.codes(title, len(network))
        return bool((codes[network.tails()] != codes[network.neighbours]).any())

    def unused(title: str, effect: str, remedy: str = "") -> Concern:
        return Concern.of(
            attributes.item(title), f"the column {title!r} is not used, so {effect}", remedy
        )

    if channel is None:  # "" says that there is none to use
        for title in filter(separates, attributes.matching(CHANNEL_HEADINGS)):
            remedy = f'columns = {{ channel = "{title}" }} uses it'
            yield unused(title, "links on different channels conflict too", remedy)
    remedy = 'mac = "802.11" uses it'
    for title in attributes.matching(BAND_HEADINGS):
        if len(set(map(_leading_digit, attributes[title])) - {""}) > 1:
            yield unused(title, "links in different bands conflict too", remedy)
    if channel and not has_spacing:
        for title in attributes.matching(WIDTH_HEADINGS):
            is_wide = any(_megahertz(value) > _NARROW for value in set(attributes[title]))
            if is_wide and not is_a_data_rate(title):
                yield unused(title, "wide channels that overlap do not conflict", remedy)
    for title in attributes.matching(_REACH):
        if np.ptp(attributes.codes(title, len(network))) and not graph.attributes:
            remedy = "a matrix of signal strengths with a `threshold` can tell radios apart"
            yield unused(title, "all radios reach equally far", remedy)
    yield from _concerns_of_strengths(graph)


def is_a_data_rate(title: str) -> bool:
    """Return whether a heading such as "bandwidth (Mb/s)" has a unit of bits."""
    return bool(re.search(r"(?i)b(it|ps|/s)", title))


def _leading_digit(band: object) -> str:
    """Return what tells one band from another, whether it is written as 2.4 GHz or as 2437."""
    return str(band or "").strip()[:1]


def _megahertz(value: object) -> float:
    """Return a channel's width in MHz. It may be written as "80 MHz" or "VHT80"."""
    return as_number(value if not isinstance(value, str) else "".join(filter(str.isdigit, value)))


def _concerns_of_strengths(graph: Graph) -> Iterator[Concern]:
    of_edges = Attributes(graph.attributes)
    named = set(of_edges.matching(_STRENGTH))
    for title in of_edges.matching(f"{_STRENGTH}|.*(weight|value|rssi|signal|dbm|conflict).*"):
        values = graph.values_of(title)
        all_negative = (values < 0).any() and not (values > 0).any()
        if all_negative or (title in named and len(np.unique(values)) > 1):
            effect = f"every row counts as an edge, though {title} looks like a signal strength"
            yield Concern.of(Item("edge", title), effect, "`threshold` uses it")
