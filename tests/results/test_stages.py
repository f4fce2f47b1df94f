"""The means of each stage, and verdicts that do not rest on a last scrap of time."""

import networkx as nx
import numpy as np
import pytest
from support import CASES, csma_occupancy, erlang_b, figures, generated, loss_settings

import prodform

LINE = generated("line", n=3)


def column(stage, name):
    return np.array([agent[name] for agent in stage["agents"]], float)


@pytest.mark.parametrize("seed", range(1, 7))
def test_the_case_of_changes_that_change_nothing(seed):
    case = CASES / "answers" / "idle-changes.toml"
    found = prodform.simulate(case, 100_000, seed=seed).to_dict()
    assert found["unstable"] == found["stages"][-1]["unstable"] == ["1"]
    assert [(s["from"], s["to"]) for s in found["stages"]] == [
        (0, 50_000), (50_000, 99_700), (99_700, 100_000)
    ]  # fmt: skip
    assert found["covers"] == {"from": 0, "to": 100_000}
    lighter = [{"at": at, "arrivals": 0.25} for at in (50_000, 99_700)]
    assert not prodform.simulate(case, 1e5, seed=seed, arrivals=0.25, changes=lighter).to_dict()[
        "unstable"
    ]


@pytest.mark.parametrize(
    "idle", [{"target": 0.2}, {"on": [1]}, {"mean_holding": 1}, {"off": [0], "on": [0]}]
)
def test_such_a_change_leaves_a_run_as_it_is_without(idle):
    keywords = {"target": 0.2, "actors": "none"}
    plain = figures(prodform.run(LINE, **keywords))
    changed = figures(prodform.run(LINE, changes=[{"at": 777, **idle}], **keywords))
    assert len(changed.pop("stages")) == 2 and changed.pop("covers")["from"] == 0
    assert changed == plain


@pytest.mark.parametrize("seed", range(1, 5))
def test_a_slight_late_change_does_not_hide_an_unstable_queue(seed):
    def unstable(**change):
        with pytest.warns(UserWarning, match="cover only the 300 units"):
            changes = [{"at": 199_700, **change}]
            return prodform.simulate(LINE, 2e5, arrivals=0.29, changes=changes, seed=seed).to_dict()

    assert "1" in unstable(arrivals=0.291)["unstable"]
    relieved = unstable(arrivals=0.05)
    assert relieved["unstable"] == [] and relieved["stages"][0]["unstable"] == ["1"]
    assert relieved["covers"] == {"from": 199_700, "to": 200_000}


def test_each_stage_has_its_own_exact_means():
    changes = [{"at": 2e5, "off": [0]}, {"at": 4e5, "on": [0], "mean_holding": 2}]
    result = prodform.simulate(LINE, 8e5, changes=changes)
    loads = [[0, 0, 0], [-700, 0, 0], [np.log(2)] * 3]
    for stage, r in zip(result.to_dict()["stages"], loads, strict=True):
        # A standard error is below 0.0015.
        exact = csma_occupancy(nx.path_graph(3), r)
        assert column(stage, "occupancy") == pytest.approx(exact, abs=0.006)

    trunk = loss_settings([5], [([0], 1, 3)])
    result = prodform.simulate(trunk, 2e5, changes=[{"at": 1e5, "capacity": 3}])
    blocking = [column(stage, "blocking")[0] for stage in result.to_dict()["stages"]]
    assert blocking == pytest.approx([erlang_b(5, 3), erlang_b(3, 3)], abs=0.006)


def test_stages_are_the_same_in_shards_and_after_a_resume_and_are_stored():
    source, changes = generated("line", n=300), [{"at": 100, "off": [7]}, {"at": 300, "on": [7]}]
    keywords = {"share": 0.5, "changes": changes, "actors": "none"}
    whole = prodform.run(source, epochs=50, **keywords)
    prodform.run(source, epochs=15, out="out", **keywords)
    prodform.run(source, epochs=50, out="out", resume=True, shards=2, **keywords)
    stages = whole.to_dict()["stages"]
    assert len(stages) == 3 and prodform.load("out").to_dict()["stages"] == stages
    history = whole.history[whole.history.time <= 100]
    first = np.average(history["r:0"], weights=history.period)
    assert stages[0]["agents"][0]["r"] == pytest.approx(first)
