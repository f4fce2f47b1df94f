"""A user's objective sees the agents in the network's order, however it keeps its values."""

from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from support import figures

import prodform

GRID = prodform.csma(nx.grid_2d_graph(46, 46))  # large enough for the simulator to reorder it
LEVELS = np.linspace(0.05, 0.2, len(GRID))


class Wanted(prodform.Objective):
    def __init__(self, held, taken=lambda held: held):
        self.held, self.taken = held, taken

    def target(self, r):
        return self.taken(self.held)


def run(objective, **keywords):
    return prodform.run(GRID, objective=objective, estimator="sensing", actors="none", **keywords)


def test_a_list_of_targets_is_met_agent_by_agent():
    result = run(Wanted(LEVELS.tolist()), tolerance=0.2)
    measured = prodform.simulate(GRID, 2000, r=result.r, engine="replicas")
    assert result.status == "converged"
    assert np.asarray(measured.occupancy) == pytest.approx(LEVELS, rel=0.2)


@pytest.mark.parametrize(
    "objective",
    [
        Wanted(LEVELS.tolist()),
        Wanted(tuple(LEVELS)),
        Wanted(pd.Series(LEVELS)),
        Wanted(SimpleNamespace(inner={"levels": LEVELS}), lambda held: held.inner["levels"]),
        Wanted(None, lambda held: LEVELS),
    ],
    ids=["list", "tuple", "series", "nested", "global"],
)
def test_any_holder_gives_what_an_array_does_in_any_packs(objective):
    expected = run(Wanted(LEVELS), epochs=4)
    assert np.asarray(expected.target).tolist() == LEVELS.tolist()
    assert figures(run(objective, epochs=4, shards=2)) == figures(expected)


def test_a_series_in_another_order_and_a_wrong_length_are_refused():
    line = prodform.csma(nx.path_graph("abc"))
    shuffled = SimpleNamespace(levels=pd.Series({"c": 0.1, "a": 0.2, "b": 0.3}))
    with pytest.raises(prodform.InputError, match="Series that lists the agents in another order"):
        prodform.solve(line, objective=Wanted(shuffled, lambda held: held.levels.to_numpy()))
    with pytest.raises(prodform.InputError, match="one number for each of the 3 agents"):
        prodform.solve(line, objective=Wanted([0.1, 0.2]))
