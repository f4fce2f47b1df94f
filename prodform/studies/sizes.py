"""A scenario at another size: a generator's `n`, or a connected part of a file's graph."""

from prodform.config.draft import Draft
from prodform.errors import InputError
from prodform.studies.task import Row
from prodform.topology import limits
from prodform.topology.generators import is_random

_SECONDS_PER_SIZE = 60.0  # where the scenario sets no budget
_SOURCES = {"generator", "file", "positions", "topohub"}


def _network_of(draft: Draft) -> Row:
    network = draft.settings.get("network")
    if not isinstance(network, dict) or not _SOURCES & network.keys():
        raise InputError(
            f"{draft.name}: scale needs a network.generator that takes n, or a graph from a file; "
            "see `scaling`"
        )
    return network


def _size_key(network: Row) -> str:
    return "args" if "generator" in network else "part"


def keeps_its_graph(draft: Draft) -> bool:
    """Return whether the scenario names the seed of its graph, so that no other is drawn."""
    network = _network_of(draft)
    return isinstance(table := network.get(_size_key(network)), dict) and "seed" in table


def at_size(draft: Draft, size: int, draw: int = 0) -> Draft:
    """Return the draft with so many nodes. Each `draw` is another graph, if that is random."""
    network, stop = _network_of(draft), draft.settings.get("stop", {})
    limits.require_size(size, 0, "lower --sizes")
    key = _size_key(network)
    given = network.get(key, {})
    if not isinstance(given, dict) or not isinstance(stop, dict):
        return draft  # the schema will say what is wrong
    table = {name: value for name, value in given.items() if name not in ("rows", "cols")}
    if draw and (key == "part" or is_random(str(network["generator"]))):
        table.setdefault("seed", draw)
    values: Row = {f"network.{key}": table | {"n": size}}
    if not {"epochs", "time", "seconds"} & stop.keys():
        values["stop.seconds"] = _SECONDS_PER_SIZE
    return draft.with_values(values)
