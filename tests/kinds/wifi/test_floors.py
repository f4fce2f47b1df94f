"""Goals that are floors, under `run` and live."""

import json
import sys
from pathlib import Path

import networkx as nx
import pytest
from floor_cases import GOAL, NAMES, floor, traced
from wifi_cases import as_written, plan, wifi

import prodform
from prodform.api.keywords import draft_from
from prodform.kinds.wifi.ns3 import simulator
from prodform.live.lineup import lineup_of

LINE = nx.path_graph(3)  # by default its middle link starves
FLOORS = {"objective": "wifi-plan", "goodput": 12, "at_least": True}
needs_ns3 = pytest.mark.skipif(not Path("/usr/include/ns3").is_dir(), reason="libns3-dev is absent")


@pytest.mark.parametrize("ask", [False, True])
def test_a_plan_gives_each_its_floor_and_leaves_the_rest_to_those_that_can_use_it(ask):
    result = plan(wifi(LINE), goodput=12, at_least=True, ask=ask, out="out")
    found, (goodput, _) = result.to_dict(), as_written(LINE, "out", 300)
    assert "has at least its goal" in repr(result) and "holds for the model" in repr(result)
    assert goodput.min() > 0.95 * 12 and goodput[[0, 2]].min() > 30
    assert found["goodput_total"] == pytest.approx(goodput.sum(), rel=0.02)
    assert found["goodput_total"] < found["goodput_total_before"]
    assert (found["messages"] > 0) == ask
    for link in found["agents"]:
        assert 15 <= link["cwmin"] <= 255 and 63 <= link["cwmax"] <= 255 and link["burst"] <= 4


def test_asking_needs_floors_and_takes_no_other_rule():
    with pytest.raises(prodform.InputError, match="add at_least = true"):
        plan(wifi(LINE), goodput=12, ask=True)
    with pytest.raises(prodform.InputError, match="a rule of its own"):
        plan(
            wifi(LINE),
            goodput=12,
            at_least=True,
            ask=True,
            rule=type("Mine", (prodform.Rule,), {})(),
        )


def live_on_the_model(seconds=60, **keywords):
    with prodform.Live.of(wifi(LINE), actors="none", out="out", **FLOORS | keywords) as live:
        live.wait(seconds)
    return live.status(), prodform.load("out").to_dict()


@pytest.mark.parametrize("keywords", [{}, {"ask": True}, {"ask": True, "message_loss": 0.3}])
def test_live_agents_lift_the_starved_link_and_show_what_that_costs(keywords):
    status, result = live_on_the_model(**keywords)
    assert (status.before[1] < 5, set(status.state)) == (True, {"met"})
    assert status["mean"].min() > 0.95 * 12
    assert result["goodput_total"] == pytest.approx(status.measured.sum())
    assert result["goodput_total_before"] == pytest.approx(status.before.sum())


def test_exact_goals_are_caps_too():
    status, _ = live_on_the_model(at_least=False, goodput=[20, 10, 5])
    assert status["mean"].tolist() == pytest.approx([20, 10, 5], rel=0.05)


def test_a_link_yields_only_while_it_is_asked_to():
    status, _ = live_on_the_model(ask=True, changes=[{"at": 30, "off": [1]}])
    assert status.state[1] == "idle"
    assert [status.settings[link]["cwmin"] for link in (0, 2)] == [15, 15]
    assert prodform.load("out").history.set_index("time")["r:0"].loc[10:30].mean() < 3.5


@pytest.mark.parametrize("phy_rate", [6.5, 65, 600])
@pytest.mark.parametrize(("limit", "widest"), [(None, 1023), (255, 255), (100, 63), ("x", 1023)])
def test_live_settings_are_such_as_every_driver_takes(phy_rate, limit, widest):
    source = wifi(LINE, phy_rate=phy_rate)
    lineup = lineup_of(
        draft_from(source, FLOORS | {"at_least": False, "longest_burst": 9, "goodput": 1})
    )
    controls = lineup.assignments["0"].controls.for_device({"widest_window": limit})
    for settings in map(controls.settings, range(-20, 20)):
        assert 15 <= settings["cwmin"] <= settings["cwmax"] <= widest
        assert settings["cwmax"] >= 63 and 0 < settings["burst"] <= 4


def test_a_devices_limit_and_its_figure_from_before_are_used(write):
    device = """if True:
        import json, sys
        first = {"protocol": 1, "time": 0, "bytes": 0, "widest_window": 127, "before": 5e6}
        print(json.dumps(first), flush=True)
        for n, line in enumerate(sys.stdin, 1):
            print(line, end="", file=open("orders", "a"))
            print(json.dumps({"time": n / 5, "bytes": n * 1e6}), flush=True)
    """
    status, _ = live_on_the_model(10, device=[sys.executable, "-c", device])
    orders = [json.loads(line) for line in Path("orders").read_text().splitlines()]
    assert (max(order["set"]["cwmax"] for order in orders), orders[0]["seconds"]) == (127, 0.2)
    assert (status.before[0], status.measured[0]) == pytest.approx((40, 40))


@pytest.mark.parametrize(
    ("source", "keywords", "cause"),
    [
        (wifi(LINE), FLOORS, "it needs network.positions"),
        ("six-link", {}, "this needs network.mac"),
        (wifi(LINE), {"objective": "wifi-plan", "target": 0.2}, "goals in Mb/s"),
    ],
)
def test_what_ns3_cannot_simulate_is_refused(source, keywords, cause):
    with (
        pytest.raises(prodform.InputError, match=cause),
        prodform.Live.of(source, system="ns3", actors="none", **keywords),
    ):
        raise AssertionError("it started")


def test_a_missing_ns3_says_what_to_install(tmp_path, monkeypatch, write):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("CXX", "no-such-compiler")
    with pytest.raises(prodform.InputError, match=r"needs the compiler .* apt install g"):
        simulator.program()


def test_loads_are_not_ignored_in_silence():
    changes = [{"at": 1, "load": 2}]
    with pytest.warns(UserWarning, match="changes of `load` are ignored"):
        prodform.Live.of(wifi(LINE), changes=changes, **FLOORS)
    with pytest.warns(UserWarning, match="changes of `load` are ignored"):
        prodform.simulate(wifi(LINE), 5, changes=changes)


@pytest.mark.long
@needs_ns3
def test_on_a_physical_floor_the_starved_recover_and_an_idle_one_says_so(tmp_path):
    changes = [{"at": 4, "load": {"ap1": 0.5}}]
    result, trace = traced(floor(tmp_path, 1), "out", 9, at_least=True, ask=True, changes=changes)
    agents = result.to_frame()
    assert agents.before.min() < 0.8 * GOAL < trace.loc[6:].mean().iloc[1:].min()
    assert trace.loc[6:].mean().iloc[0] == pytest.approx(0.5, abs=0.15)
    assert (result.to_dict()["agents"][0]["state"], list(agents.index)) == ("idle", NAMES)
