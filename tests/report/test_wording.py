"""What a result tells its reader is true, and what it advises can be done."""

import shlex
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from support import generated

import prodform
from prodform.report import figures, style
from prodform.results.folder import restore

RING = "source,target\na,b\nb,c\nc,d\nd,a\n"
PLAN = '[network]\nkind = "loss"\nfile = "ring.csv"\ndemand = "demands.csv"\ncapacity = 10\n'


@pytest.fixture
def plan(write):
    write("ring.csv", RING)
    write("demands.csv", "source,target,demand\na,b,9\nc,d,2\n")
    return write("plan.toml", PLAN)


def sentences(folder):
    record = restore(Path(folder))
    return list(record.presenter.sentences(record))


def drawn(folder, title):
    record = restore(Path(folder))
    return figures.single(record, title)[0].axes[0]


def test_the_second_opinion_can_be_pasted_even_after_overrides(cli, plan):
    routing = "--set", "network.routes=2", "--set", "objective.kind=routing"
    ran = cli("run", plan, *routing, "--actors", "none", "--out", "my routes")
    (advice,) = [line for line in ran.out.splitlines() if "second opinion" in line]
    program, *args = shlex.split(advice.partition(": ")[2])
    again = cli(*args, "--actors", "none", "--json")
    assert (program, again.status) == ("prodform", 0), again.err
    tuned = prodform.load("my routes").to_dict()["agents"]
    shares = [[route["share"] for route in agent["routes"]] for agent in tuned]
    used = [[route["share"] for route in agent["routes"]] for agent in again.json["agents"]]
    assert np.allclose(used, shares)
    assert "set network.routes" in cli("simulate", plan, "--time", 99, "--rates", "my routes").err


def test_a_result_with_code_of_your_own_is_not_said_to_repeat_without_it(cli):
    own = {"step": lambda epoch: 1 / epoch, "epochs": 5, "actors": "none"}
    assert prodform.run("fair-line", out="own", **own).to_dict()["code"] == ["step"]
    page = Path("own/report.html").read_text()
    assert "lacks your own step" in page and "prodform run scenario.toml" not in page
    assert "Python code of your own (step)" in cli("check", "own/scenario.toml").out
    notes = prodform.run("own/scenario.toml", **own).to_dict()["notes"]
    assert not any("Python code" in note for note in notes)


def test_a_number_in_place_of_a_file_of_demands_gets_a_warning(cli, plan):
    sweep = "sweep", plan, "--task", "solve", "--fixed", "--vary"
    assert "demands.csv is not used" in cli(*sweep, "network.demand=1,2").err
    assert "not used" not in cli(*sweep, "network.demand_scale=1,2").err


def test_agents_that_tie_with_the_foremost_are_counted():
    prodform.solve(generated("ring", n=8), target=0.2, out="ring")
    assert sentences("ring")[0].endswith(", and 5 more like the last.")
    prodform.solve(generated("line", n=5), target=1 / 3, out="line")
    assert "more" not in sentences("line")[0]


def test_calls_lost_are_shown_only_where_they_differ_from_blocking(plan):
    prodform.simulate(plan, 500, out="offered")
    prodform.solve(plan, share=0.5, out="tuned")
    assert "lost" not in restore(Path("offered")).shown
    assert "lost" in restore(Path("tuned")).shown


def test_failed_links_are_named_and_dotted(plan):
    prodform.solve(plan, fixed=True, failed=["a-b"], out="out")
    assert "Links that are out: a-b." in sentences("out")
    lines = drawn("out", "Topology by utilisation").collections[0]
    assert sum(dashes is not None for _, dashes in lines.get_linestyles()) == 1


def test_the_most_blocked_class_is_drawn_even_if_others_were_worse_before():
    prodform.solve("routing", out="out")
    record = restore(Path("out"))
    worst = record.names[record.columns["blocking"].argmax()]
    assert worst in [tick.get_text() for tick in drawn("out", "Blocking").get_yticklabels()]


def test_an_agent_keeps_its_colour():
    prodform.run("packets", epochs=30, actors="none", out="out")
    queues, rates = (
        {line.get_label(): line.get_color() for line in drawn("out", title).lines}
        for title in ("Queues over time", "Rates over time")
    )
    assert all(queues[name] == rates[name] for name in "01234")


def test_noise_between_equal_links_does_not_fill_the_colour_scale():
    measured = prodform.simulate(prodform.csma(nx.cycle_graph(6)), 50_000, out="out")
    dots = drawn("out", "Topology by occupancy").collections[-1]
    assert np.ptp(dots.get_clim()) > 4 * np.ptp(np.asarray(measured.occupancy))


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        ("fair-line", "r, a logarithm of the rate"),
        ("queueing", "r, the logarithm of 1 / rate"),
        ("erlang", "r"),
        ("spins", "r"),
    ],
)
def test_an_axis_of_r_says_what_r_is(scenario, words):
    record = prodform.run(scenario, epochs=3, actors="none")._record
    assert figures.single(record, "Rates over time")[0].axes[0].get_ylabel().split(";")[0] == words


def test_a_shortened_name_keeps_both_ends():
    assert style.label("Washington-Ithaca", 14) == "Washing…Ithaca"


@pytest.mark.parametrize(("scenario", "word"), [("fair-line", "rates"), ("spins", "settings")])
def test_a_headline_speaks_of_rates_only_where_there_are_any(scenario, word):
    assert f"at fixed {word} for" in repr(prodform.simulate(scenario, 300))


def test_a_floor_marks_the_links_that_the_plan_could_not_change(write):
    write("survey.csv", "name,x,y,channel\nhall,0,0,1\nnext-door,9,4,1\nlab,20,0,1\n")
    floor = {"kind": "csma", "mac": "802.11", "positions": "survey.csv", "radius": 12}
    floor["columns"] = {"channel": "channel"}
    plan = {"kind": "wifi-plan", "goodput": 5, "allowed_channels": [1, 6]}
    scenario = {"network": floor, "objective": plan, "agents": {"fixed": ["next-door"]}}
    prodform.run(scenario, epochs=3, actors="none", out="out")
    (crosses,) = drawn("out", "Floor by channel").lines
    assert crosses.get_xydata().tolist() == [[9, 4]]
