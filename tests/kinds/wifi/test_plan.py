"""Plans: their settings are legal, are what was confirmed, and deliver."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from support import figures
from wifi_cases import GRAPHS, plan, uneven_plan, wifi

import prodform
from prodform.agents.agent import Agents
from prodform.api.keywords import scenario_from
from prodform.config.assembly import planned_ahead
from prodform.kinds.wifi.ladder import rungs
from prodform.kinds.wifi.standard import CLOSING, exchanges
from prodform.messages.epoch import Epoch, Question
from prodform.messages.reading import Reading

LEGAL = [2**n - 1 for n in range(1, 16)]


@pytest.mark.parametrize("name", ["line of 5", "clique of 10", "3 × 3 grid", "12 geometric"])
@pytest.mark.long
def test_the_settings_as_written_give_the_goals(name):
    result = uneven_plan(GRAPHS[name])
    links = result.to_frame()
    assert result.status == "converged"
    assert links.cwmin.isin(LEGAL).all() and links.cwmax.isin(LEGAL).all()
    assert (links.burst.between(2.5, 5) | (links.cwmin == 1023)).all()
    settings = {key: links[key] for key in ("cwmin", "cwmax", "burst")}
    again = prodform.simulate(wifi(GRAPHS[name], **settings), 3000, seed=7).to_frame()
    assert again.goodput.tolist() == pytest.approx(links.goodput_goal.tolist(), rel=0.05)
    doubt = np.hypot(again.goodput_ci95, links.goodput_ci95) / 1.96
    assert (np.abs(again.goodput - links.goodput) < 4.5 * doubt).all()


def test_the_grid_that_starves_gets_twenty_each():
    links = plan(wifi(GRAPHS["3 × 3 grid"]), goodput=20).to_frame()
    assert links.goodput.tolist() == pytest.approx([20] * 9, rel=0.05)
    assert sorted(links.goodput_before // 10) == [0] * 4 + [5] * 5


def test_airtimes_fill_a_share_of_the_most_and_an_idle_link_keeps_its_settings():
    result = plan(wifi(nx.path_graph(3)), target=[3, 1, 0], fill=0.6)
    links = result.to_frame()
    assert (result.status, links.target.tolist()) == ("converged", pytest.approx([0.45, 0.15, 0]))
    assert links.occupancy.tolist() == pytest.approx([0.45, 0.15, 0], rel=0.05)
    assert links.loc[2, ["cwmin", "cwmax", "burst"]].tolist() == [15, 63, 0]


@pytest.mark.parametrize(
    ("graph", "fill"), [(nx.complete_bipartite_graph(5, 5), 0.85), (nx.grid_2d_graph(6, 6), 0.9)]
)
def test_a_plan_that_would_lock_is_not_converged(graph, fill):
    with pytest.warns(UserWarning, match="did not mix"):
        result = plan(wifi(graph), goodput=1, fill=fill, out="out")
    assert (result.status, result.mixed) == ("not-converged", False)
    assert all("did not converge" in path.read_text() for path in Path("out/hostapd").iterdir())


def test_goals_that_cannot_be_met_name_the_bottleneck_and_the_most():
    graph = nx.Graph([("a", "b"), ("b", "c"), ("a", "c"), ("c", "d")])
    most = 25 * 12_000 / 4947 / 3  # the longest burst has 25 frames
    with pytest.raises(prodform.InputError, match=f"among a, b, c.* for a is {most:.3g} Mb/s"):
        plan(wifi(graph), goodput=30)
    with pytest.raises(prodform.InputError, match=r"at d, which then never pauses.* 60\.6 Mb/s"):
        plan(wifi(nx.empty_graph("cd")), goodput=[10, 100])


def test_a_neighbour_holds_default_settings_and_two_are_warned_of(recwarn):
    links = plan(wifi(nx.path_graph(2)), goodput=15, fixed=[0]).to_frame()
    assert links.loc[0, ["cwmin", "cwmax", "burst"]].tolist() == [15, 63, 0]
    assert (links.goodput[1], len(recwarn)) == (pytest.approx(15, rel=0.05), 0)
    squeezed = plan(wifi(nx.path_graph(3)), goodput=15, fixed=[0, 2])
    assert "(0, 2) would crowd out 1" in str(recwarn[0].message)
    assert squeezed.status == "not-converged"


def test_slow_links_need_longer_bursts_and_are_told_so():
    network = wifi(nx.path_graph(3), phy_rate=[65, 13, 65])
    keywords = {"objective": "wifi-plan", "goodput": [20, 3, 20]}
    with pytest.warns(UserWarning, match="few frames of 1 .* raise objective.longest_burst"):
        prodform.check(network, **keywords)
    with pytest.warns(UserWarning, match="breaks ETSI's rules"):
        assert plan(network, goodput=[20, 3, 20], longest_burst=25).status == "converged"


@pytest.mark.parametrize("longest", [2, 5, 5.2, 12])
def test_the_ladder_rises_in_r_and_in_frames_per_slot_and_ends_its_bursts_cleanly(longest):
    ladder = rungs(65.0, 1500, longest, 32767, by_goodput=False)
    usual = [exchanges(65.0, 1500, rung.burst)[0] for rung in ladder]
    assert (np.diff([rung.r for rung in ladder]) > 0).all()
    assert (
        np.diff([e.frames / rung.cwmin for e, rung in zip(usual, ladder, strict=True)]) > 0
    ).all()
    assert all(exchange.unused > CLOSING for exchange in usual)
    assert max(rung.burst for rung in ladder) <= longest


def test_of_two_pairs_that_serve_the_one_with_less_delay_is_taken():
    pairs = {
        (rung.cwmin, exchanges(65.0, 1500, rung.burst)[0].frames)
        for rung in rungs(65.0, 1500, 5.2, 32767, True)
    }
    assert (511, 13) in pairs and (1023, 26) not in pairs


@pytest.mark.long
@pytest.mark.draws
def test_a_folder_repeats_resumes_opens_and_gives_its_settings_to_simulate(cli):
    whole = cli("run", "office", "--actors", "none", "--json", "--out", "whole").json
    cli("run", "office", "--actors", "none", "--set", "stop.epochs=40", "--out", "cut")
    resumed = cli("run", "cut/scenario.toml", "--actors", "none", "--json", "--out", "cut",
                  "--resume", "--set", "stop.epochs=9999", "--shards", 2)  # fmt: skip
    assert figures(resumed.json) == figures(whole) | {"scenario": "scenario"}
    assert prodform.load("whole").to_dict() == json.loads(Path("whole/result.json").read_text())
    assert "did not converge" not in Path("cut/hostapd/lab.conf").read_text()
    assert cli("report", "whole").status == 0
    assert "Floor by channel" in Path("whole/report.html").read_text()

    def settings(result):
        return [
            [a[key] for key in ("channel", "cwmin", "cwmax", "burst")] for a in result["agents"]
        ]

    after = cli("simulate", "office", "--time", 600, "--rates", "whole", "--json", "--out", "after")
    stored = cli("simulate", "after/scenario.toml", "--time", 600, "--json")
    before = cli("simulate", "office", "--time", 5, "--json")
    assert settings(after.json) == settings(whole) != settings(before.json)
    assert stored.json["agents"] == after.json["agents"]
    assert {tuple(link[1:]) for link in settings(before.json)} == {(15, 63, 0)}
    ideal = cli("simulate", "free-channels", "--time", 600, "--rates", "whole")
    assert (ideal.status, "this is a Wi-Fi plan" in ideal.err) == (2, True)


def test_a_graph_from_python_is_planned_from_all_that_is_in_range():
    graph = nx.complete_graph(3)
    nx.set_node_attributes(graph, {0: 1, 1: 1, 2: 6}, "ch")
    keywords = {"mac": "802.11", "goodput": 40, "allowed_channels": [1, 6, 11]}
    result = plan(prodform.csma(graph, channel="ch"), out="out", **keywords)
    assert sorted(result.to_frame().channel) == [1, 6, 11]
    assert result.to_dict()["channel_plan"] == {"method": "milp", "changed": 1}
    assert (
        prodform.run("out/scenario.toml", actors="none").to_dict()["agents"]
        == (result.to_dict()["agents"])
    )


@pytest.mark.filterwarnings("ignore:there is no channel for b")
def test_columns_of_a_survey_count_as_used(write):
    write("s.csv", "name,x,y,channel,rate,need\na,0,0,1,65,9\nb,5,0,0,52,8\n")
    scenario = {"network": {"kind": "csma", "mac": "802.11", "positions": "s.csv", "radius": 9}}
    columns = {"channel": "channel", "phy_rate": "rate", "goodput": "need"}
    found = prodform.check(scenario, objective="wifi-plan", allowed_channels=[1, 6], **columns)
    assert (found["unused"], found["channels"]) == ({}, {"a": 1, "b": 6})


def test_an_agent_of_a_plan_is_deaf_to_the_readings_of_others():
    brief, rng = planned_ahead(scenario_from("office", {})).brief, np.random.default_rng(1)
    pack, alone = Agents(brief, {}), Agents(brief.of(np.array([1])), {})
    for n in range(1, 40):
        epoch = Epoch(n, n - 1, n, Question(0.5, z=2), step=0.3, weight=1 / n)
        seen = Reading(rng.random(13), measurements={"goodput": 30 * rng.random(13)})
        pack.respond(epoch, seen)
        alone.respond(epoch, seen.of(slice(1, 2)))
        assert pack.r_for(epoch)[1] == alone.r_for(epoch)[0]


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({}, "exactly one of goodput and target"),
        ({"goodput": 5, "target": 0.1}, "exactly one of goodput and target"),
        ({"goodput": -1}, "0 or more"),
        ({"goodput": 0}, "nothing to plan"),
        ({"goodput": 5, "fill": 1}, "less than 1"),
        ({"goodput": 5, "allowed_channels": []}, "at least 1"),
        ({"goodput": 5, "allowed_channels": [2412]}, "233"),
        ({"goodput": 5, "allowed_channels": [1], "fixed": [0]}, "channel of each fixed neighbour"),
        ({"goodput": 5, "changes": [{"at": 1, "off": [0]}]}, "made once"),
        ({"goodput": 5, "mac": None}, 'needs network.mac = "802.11"'),
    ],
)
def test_refusals(keywords, cause):
    with pytest.raises(prodform.InputError, match=cause):
        plan(prodform.csma(nx.path_graph(2)), **({"mac": "802.11"} | keywords))


def test_a_window_goes_above_1023_only_for_a_goal_that_needs_it_and_is_warned_of():
    with pytest.warns(UserWarning, match="the goals of 1 need a window above 1023"):
        result = plan(wifi(nx.empty_graph(3)), goodput=[4.6, 3.5, 12.3])
    assert (result.status, (result.to_frame().cwmax > 1023).tolist()) == (
        "converged",
        [False, True, False],
    )


def test_a_drivers_limit_holds_even_where_it_costs_a_goal():
    links = wifi(nx.empty_graph(3), widest_window=[1023, 1023, 255])
    with pytest.warns(UserWarning, match="within network.widest_window, the bursts of 1 hold"):
        result = plan(links, goodput=[4.6, 3.5, 30], epochs=150)
    assert (result.to_dict()["off_target"], result.to_frame().cwmax.tolist()) == (
        ["1"],
        [1023, 1023, 255],
    )


def test_the_office_keeps_to_what_equipment_and_the_rules_allow():
    result = prodform.run("office", actors="none")
    own = result.to_frame().dropna(subset="goodput_goal")
    assert (result.status, own.cwmax.max(), len(own)) == ("converged", 1023, 11)
    assert own.cwmin.min() >= 15 and own.cwmax.min() >= 63 and own.burst.max() <= 6
