"""The keys of an Ising model."""

from typing import Any

from prodform.keys.graphs import GraphKeys


class IsingKeys(GraphKeys):
    """The keys of an Ising model.

    With data the graph may be left out, and a coupling is only a start.
    """

    without = {"mean_holding", "holding"}
    coupling: Any = None
