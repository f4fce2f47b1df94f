"""A sweep over named rules."""

from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from rules import Paper, Still
from support import csma_occupancy, generated

import prodform

pytestmark = pytest.mark.filterwarnings("ignore:.*did not converge")
RULES = {"mine": Paper(), "still": Still(), "paper": "paper", "auto": "auto"}


def true_error(r):
    return np.abs(3 * csma_occupancy(nx.path_graph(5), r) - 1).max()


@pytest.mark.long
@pytest.mark.draws
def test_the_curves_are_the_true_errors_of_what_each_run_would_report():
    keywords = {"seeds": 2, "time": 3e4, "actors": "none", "out": "out"}
    agents = prodform.sweep("fair-line", {"rule": RULES}, **keywords)
    curves = pd.read_csv("out/errors.csv")
    assert list(curves.rule.unique()) == list(agents.rule.unique()) == list(RULES)
    for (name, seed), curve in curves.groupby(["rule", "seed"]):
        r = agents[(agents.rule == name) & (agents.seed == seed)].r
        assert (curve.time.iloc[-1], curve.true_error.iloc[-1]) == (
            3e4,
            pytest.approx(true_error(r)),
        )
    assert curves[curves.rule == "still"].true_error.nunique() == 1

    _, _, time, error = curves[(curves.rule == "auto") & (curves.seed == 2)].iloc[20]
    shorter = prodform.run("fair-line", seed=2, time=time, actors="none")
    assert error == pytest.approx(true_error(shorter.r))
    assert "worst true error" in Path("out/errors.svg").read_text()

    again = prodform.sweep("fair-line", {"rule": RULES}, **keywords)  # the presets' cells are kept
    assert again.equals(agents) and pd.read_csv("out/errors.csv").equals(curves)
    assert len(list(Path("out/cells").iterdir())) == 4


@pytest.mark.draws
@pytest.mark.long
def test_without_a_calculation_there_is_a_warning_and_no_figure():
    with pytest.warns(UserWarning, match="no true error is given"):
        prodform.sweep(
            generated("grid", n=2500), {"rule": {"mine": Paper()}}, share=0.5, epochs=2, seeds=1,
            actors="none", out="out",
        )  # fmt: skip
    assert Path("out/sweep.svg").exists() and not Path("out/errors.svg").exists()


@pytest.mark.parametrize(
    ("rules", "keywords", "message"),
    [
        ([Paper()], {}, "give rules by name"),
        ({"a": "papers"}, {}, "or a preset's name"),
        ({"a": Paper()}, {"task": "solve"}, "use the task run"),
        ({"a": Paper()}, {"rule": Still()}, "no `rule` beside"),
    ],
)
def test_bad_rules_are_refused(rules, keywords, message):
    with pytest.raises(prodform.InputError, match=message):
        prodform.sweep("fair-line", {"rule": rules}, **keywords)
