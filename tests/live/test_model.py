"""Live agents on the scenario's own medium."""

import json
from pathlib import Path

import numpy as np
import pytest
from rules import Loudest

import prodform

LINE = {
    "network": {"kind": "csma", "edges": [["a", "b"], ["b", "c"]]},
    "objective": {"target": 0.3},
}
HERE = "--actors", "none"


@pytest.mark.parametrize("scenario", ["six-link", "admission"])
def test_long_run_means_meet_the_targets(cli, scenario):
    ran = cli("live", scenario, "--time", 25_000, "--json", "--out", "out", *HERE)
    agents = ran.json["agents"]
    assert [each["mean"] for each in agents] == pytest.approx([a["goal"] for a in agents], rel=0.03)
    assert (ran.status, {each["updates"] for each in agents}) == (0, {500})
    assert list(agents[0]["settings"]) == ["admit" if scenario == "admission" else "rate"]
    assert ran.json["agents"] == json.loads(Path("out/result.json").read_text())["agents"]
    status = cli("status", "out", "--json").json
    assert (status["running"], status["agents"][0]["r"]) == (False, agents[0]["r"])


def test_the_rates_are_those_of_the_exact_optimum():
    with prodform.Live.of(LINE, actors="none", out="out") as live:
        live.wait(30_000)
    history, exact = prodform.load("out").history.iloc[20:], prodform.solve(LINE).r
    assert {name: history[f"r:{name}"].mean() for name in exact} == pytest.approx(
        dict(exact), abs=0.1
    )


def test_agents_follow_changes_that_they_are_not_told_of(cli):
    changes = [{"at": 5010, "mean_holding": {"a": 2.0}}, {"at": 10_000, "off": ["c"]}]
    with prodform.Live.of(LINE, changes=changes, actors="none", out="out") as live:
        live.wait(20_000)
        status = live.status()
    history = prodform.load("out").history.set_index("time")
    before, after = history["r:a"].loc[2000:5000].mean(), history["r:a"].loc[7000:10_000].mean()
    assert before - after == pytest.approx(np.log(2), abs=0.25)
    assert status.state["c"] == "idle"
    assert status.measured[["a", "b"]].tolist() == pytest.approx([0.3, 0.3], rel=0.1)
    assert history["r:c"].loc[10_400:].std() < 1e-9


def test_goals_that_cannot_be_met_are_short_and_never_met():
    with prodform.Live.of(LINE, target=0.7, actors="none") as live:
        live.wait(10_000)
    assert "short" in set(live.status().state)
    assert live.status().r.max() <= np.log(0.7 / 0.3) + 5


def test_a_reload_takes_new_goals_and_agents_and_a_bad_one_changes_nothing():
    other = {"network": {"kind": "csma", "edges": [["a", "b"], ["b", "d"]]}}
    with prodform.Live.of(LINE, actors="none") as live:
        live.wait(1000)
        with pytest.raises(prodform.InputError, match="share of airtime"):
            live.reload(LINE, target=3)
        with pytest.raises(prodform.InputError, match="needs a new run"):
            live.reload("admission")
        assert live.status().goal.to_dict() == dict.fromkeys("abc", 0.3)
        live.reload(other, target={"a": 0.5, "b": 0.1, "d": 0.2})
        live.wait(20_000)
    status = live.status()
    assert status["mean"].to_dict() == pytest.approx({"a": 0.5, "b": 0.1, "d": 0.2}, rel=0.03)
    assert (status.updates["a"] > status.updates["d"], status.restarts.sum()) == (True, 0)


def test_a_resume_goes_on_with_rates_counts_and_traces(cli):
    args = "live", "six-link", "--json", "--out", "out", *HERE
    first = cli(*args, "--time", 3000).json["agents"]
    assert "not empty" in cli(*args, "--time", 50).err
    second = cli(*args, "--time", 50, "--resume").json["agents"]
    history = prodform.load("out").history
    assert [history[f"r:{each['name']}"].iloc[-1] for each in first] == [a["r"] for a in first]
    assert ({each["updates"] for each in second}, len(history.dropna())) == ({61}, 61)
    assert "and these tune" in cli("live", "admission", "--out", "out", "--resume", *HERE).err
    Path("out/live-state.json").write_text('{"format": 1, "agents": 3}')
    assert "is damaged" in cli(*args, "--resume").err
    assert "not the folder of a live run" in cli("status", ".").err


def test_a_utility_reaches_its_optimum():
    with prodform.Live.of("utility", actors="none") as live:
        live.wait(20_000)
    exact = dict(prodform.solve("utility").occupancy)
    assert live.status()["mean"].to_dict() == pytest.approx(exact, rel=0.05)


def test_an_objective_of_the_users_works_without_a_goal():
    class Quarter(prodform.Objective):
        def gradient(self, seen, r):
            return seen.occupancy - 0.25

    network = {"network": LINE["network"]}
    with prodform.Live.of(network, objective=Quarter(), actors="none") as live:
        live.wait(30_000)
    assert live.status().goal.isna().all()
    assert live.status()["mean"].tolist() == pytest.approx([0.25] * 3, rel=0.1)


@pytest.mark.parametrize("actors", ["none", pytest.param("per-agent", marks=pytest.mark.long)])
@pytest.mark.parametrize("loss", [0.3, 1])
def test_messages_spread_unless_all_are_lost(request, actors, loss):
    if actors != "none":
        request.getfixturevalue("shared_ray")
    keywords = {"start": [0, 0, 2], "message_loss": loss, "message_delay": 2}
    with prodform.Live.of(LINE, rule=Loudest(), actors=actors, out="out", **keywords) as live:
        live.wait(15_000)
    agents = json.loads(Path("out/live-state.json").read_text())["agents"].values()
    best = [agent["memory"]["arrays"]["rule.best"][0] for agent in agents]
    assert (best, prodform.load("out").messages > 0) == (
        ([2] * 3, True) if loss < 1 else ([0, 0, 2], False)
    )


@pytest.mark.draws
def test_the_report_has_each_trace_and_names_stay_text(cli):
    names = ["<script>x</script>", "=1+1", "$a$"]
    source = {"network": {"kind": "csma", "edges": [names[:2], names[1:]]}}
    with prodform.Live.of(source, target=0.3, actors="none", out="out") as live:
        live.wait(2000)
    page = Path("out/report.html").read_text()
    assert ("<h2>Traces</h2>" in page, names[0] in page, "&lt;script&gt;x" in page) == (
        True,
        False,
        True,
    )
    assert "'=1+1" in Path("out/agents.csv").read_text()
    assert (cli("report", "out").status, Path("out/report.html").read_text()) == (0, page)
