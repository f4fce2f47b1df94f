"""What a researcher can see of a run: each epoch as it ends, and the rule's last state."""

import networkx as nx
import numpy as np
import pytest
from support import figures

import prodform

GRID = prodform.csma(nx.grid_2d_graph(2, 2))
QUICK = {"share": 0.5, "actors": "none"}


class Counting(prodform.Rule):
    def init(self, r):
        return {"file": np.arange(len(r)), "rows": np.zeros((2, len(r)))}

    def update(self, r, gradient, step, seen, state):
        return r - step * gradient, {"file": state["file"] + 10, "rows": np.array([r, gradient])}


def test_the_rules_last_state_is_given_by_label_and_stored():
    result = prodform.run(GRID, rule=Counting(), epochs=3, out="out", **QUICK)
    for state in (result.rule_state, prodform.load("out").rule_state):
        assert dict(state["file"]) == {(0, 0): 30, (0, 1): 31, (1, 0): 32, (1, 1): 33}
        assert state["rows"][0, 1][0] == result.history["r:(0, 1)"].iloc[-1]
    assert prodform.run(GRID, epochs=3, **QUICK).rule_state == {}


@pytest.mark.parametrize("engine", ["events", "replicas"])
def test_a_watcher_sees_each_epoch_as_the_history_has_it(engine):
    seen = []
    result = prodform.run(GRID, watch=seen.append, engine=engine, **QUICK)
    assert result.status == "converged"
    columns = ["epoch", "time", "worst_error", "worst_average_error"]
    rows = [[getattr(each, column) for column in columns] for each in seen]
    assert rows == result.history[columns].to_numpy().tolist()


@pytest.mark.parametrize("truth", [bool, np.bool_])
def test_false_ends_the_run_as_a_budget_does(truth):
    out = truth.__module__
    cut = prodform.run(GRID, watch=lambda now: truth(now.epoch < 7), out=out, **QUICK)
    assert figures(cut) == figures(prodform.run(GRID, epochs=7, **QUICK))
    assert cut.status == "not-converged"
    resumed = prodform.run(GRID, out=out, resume=True, **QUICK)
    assert figures(resumed) == figures(prodform.run(GRID, **QUICK))


def test_a_watcher_must_be_a_function():
    with pytest.raises(prodform.InputError, match="watch = 3"):
        prodform.run(GRID, watch=3, **QUICK)
