"""Files that hold more than a plain reading uses. The first line of each case says what's right."""

import numpy as np
import pytest
from support import CASES

import prodform
from prodform.api.keywords import scenario_from
from prodform.base.notes import Caution

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FILES = CASES / "unused"
REFUSED = {
    "demand-matrix-per-row": "9 numbers, like a whole 3 × 3 matrix",
    "demand-not-square": "other nodes on its rows than on its columns",
    "links-heading-twice": "2 columns are called 'Capacity'",
    "links-heading-twice-filled": "2 columns are called 'Capacity'",
    "links-minus-one": "-1 among positive entries; write 0 or nothing",
    "map-lines-as-links": "lines are not read as links",
    "rssi-x-is-not-heard": "line 2: 'x' stands among negative numbers",
    "spin-bit-strings": "'state' holds strings of spins",
    "spin-blank-is-no": "an empty cell counts as missing and not as no",
    "spin-one-two": "values 1 and 2, either of which may mean up",
    "spin-second-header": "line 2, .* second header",
    "text-json-then-csv": "line 1 is JSON",
    "text-keyword-lines": "keyword, such as 'router', 'link'",
    "text-pair-then-numbers": "mix commas and spaces",
    "xlsx-formulas-unsaved": "no saved value in D2, B4",
}
# For each case, some words of each warning that it gets.
WARNINGS = {
    "demand-time-series": ["'time' is not used, so rows for 3 different values"],
    "demand-totals-no-corner": [],
    "map-kml-name": [],
    "map-percent": [],
    "queue-directed": ["directions of the edges are not used"],
    "queue-node-rates": ["'rate' is not used", "'servers' is not used"],
    "queue-routing-matrix": ["not used as routing probabilities"],
    "rssi-not-heard-code": ["took 100 (line 2)"],
    "rssi-without-sign": ["every value of rssi is positive"],
    "rssi-zero-in-list": ["took 0 (line 3) to mean no signal"],
    "spin-counts": ["'count' is not used, so each row was taken as one sample"],
    "spin-fields-on-diagonal": ["diagonal (0.8, -0.5, 0.4) looks like fields"],
    "spin-missing-code": ["'9' on line 7", "'9' on line 14"],
    "spin-rare": ["c (up in only 4 of 480 samples)"],
    "spin-second-sheet": [],
    "spin-small-matrix": ['may be a matrix; say which with file_format = "matrix"'],
    "text-comma-in-place": [],
    "wifi-band": ['different bands conflict too; mac = "802.11" uses it'],
    "wifi-channel-unknown": ["channel 0, of lab, shop"],
    "wifi-floor": ["'floor' is not used"],
    "wifi-width": ["'width (MHz)' is not used"],
    "xlsx-links-as-demand": ['"#Calls" after a path'],
    "xlsx-merged-source": [],
    "xlsx-percent-twice": [],
}


def read(case, **keywords):
    return scenario_from(FILES / f"{case}.toml", keywords)


def check(case, **keywords):
    return prodform.check(FILES / f"{case}.toml", **keywords)


def warnings_of(scenario):
    return [note for note in scenario.notes if isinstance(note, Caution)]


def pairs(checked):
    return {"-".join(sorted(edge)) for edge in checked["edges"]}


def numbers(values):
    return list(values.values()) if isinstance(values, dict) else values


def test_every_case_is_tested():
    assert {path.stem for path in FILES.glob("*.toml")} == {*REFUSED, *WARNINGS}


@pytest.mark.parametrize("case", REFUSED)
def test_a_refusal_names_the_true_cause(case):
    with pytest.raises(prodform.InputError, match=REFUSED[case]):
        read(case)


@pytest.mark.parametrize("case", WARNINGS)
def test_a_warning_names_what_could_change_the_answer(case):
    warnings = warnings_of(read(case))
    assert len(warnings) == len(WARNINGS[case])
    assert all(words in warning for words, warning in zip(WARNINGS[case], warnings, strict=True))


@pytest.mark.parametrize(
    ("case", "keywords", "expected"),
    [
        ("map-kml-name", {}, "hall-lab lab-shop"),
        ("rssi-not-heard-code", {}, "hall-lab"),
        ("rssi-zero-in-list", {}, "hall-lab"),
        ("wifi-band", {"floor": "band"}, "hall-shop"),
        ("wifi-floor", {"floor": "floor"}, "cafe-lobby board-office"),
        ("xlsx-merged-source", {}, "hall-lab hall-shop hall-store lab-shop"),
        ("text-comma-in-place", {}, "Elm-Oak Ash-Elm Ash-Oak Elm-Yew,+XX Oak-Yew,+XX Ash-Yew,+XX"),
    ],
)
def test_conflicts(case, keywords, expected):
    assert pairs(check(case, **keywords)) == set(expected.split())


@pytest.mark.parametrize(
    ("case", "keywords", "targets"),
    [
        ("map-percent", {}, [0.25, 0.3, 0.2]),
        ("xlsx-percent-twice", {}, [0.25, 0.3, 0.2]),
        ("spin-second-sheet", {}, [0.375, 0.25, 0]),
        (
            "spin-second-sheet",
            {"data": f"{FILES}/spin-second-sheet.xlsx#Samples"},
            [0.375, 0.25, 0],
        ),
        ("spin-counts", {"counts": "count"}, [0.6, 0.42, 0.26]),
    ],
)
def test_targets(case, keywords, targets):
    assert numbers(check(case, **keywords)["targets"])[:3] == pytest.approx(targets)


@pytest.mark.parametrize(
    ("case", "keywords", "visits"),
    [
        ("queue-directed", {"directed": True}, [1, 1, 0.5]),
        ("queue-routing-matrix", {"chance": "weight"}, [1, 0.9, 0.1]),
    ],
)
def test_customers_follow_the_arrows(case, keywords, visits):
    checked = check(case, **keywords)
    found = np.array(numbers(checked["visits"]))
    assert found / found[0] == pytest.approx(visits)
    assert checked["unused"] == {}


def test_rates_and_servers_of_a_graph():
    keywords = {"rate": "rate", "servers": "servers", "fixed": True}
    solved = prodform.solve(FILES / "queue-node-rates.toml", **keywords).to_dict()["agents"]
    assert [agent["rate"] for agent in solved] == pytest.approx([4, 0.5, 2])
    servers = [agent["throughput"] / agent["rate"] / agent["utilisation"] for agent in solved]
    assert servers == pytest.approx([1, 2, 1])


def test_demands():
    def loads(case, **keywords):
        return {name: own["offered"] for name, own in check(case, **keywords)["classes"].items()}

    without_totals = loads("demand-totals-no-corner")
    assert len(without_totals) == 6 and without_totals["north-centre"] == 12
    assert sum(without_totals.values()) == 38
    sheet = {"network.demand": f"{FILES}/xlsx-links-as-demand.xlsx#Calls"}
    chosen = loads("xlsx-links-as-demand", settings=sheet)
    assert chosen == {"north-south": 12, "north-centre": 7}


@pytest.mark.parametrize(
    ("case", "name"),
    [
        ("wifi-floor", "floor"),
        ("demand-time-series", "time"),
        ("queue-directed", "directions"),
        ("spin-counts", "count"),
        ("spin-fields-on-diagonal", "diagonal"),
        ("xlsx-links-as-demand", "Calls"),
    ],
)
def test_ignore_ends_the_warning_but_the_part_stays_listed(case, name):
    scenario = read(case, ignore=[name])
    assert warnings_of(scenario) == [] and list(scenario.unused.values()) == [[name]]


def test_a_misspelt_ignore_silences_nothing():
    scenario = read("wifi-floor", ignore=["flor"])
    assert len(warnings_of(scenario)) == 1
    assert any("did you mean 'floor'" in note for note in scenario.notes)


def test_lines_of_different_shapes_are_no_edge_list(write):
    with pytest.raises(prodform.InputError, match="line 2, '2 4', has 2 fields"):
        path = write("f.txt", "1 2 7\n2 4\n3 5 6 8\n")
        prodform.check({"network": {"kind": "csma", "file": path}})


def test_a_survey_of_a_building_by_floor(data):
    def conflicts(**columns):
        columns |= {"x": "map_x", "y": "map_y", "floor": "map_id"}
        keys = {"positions": str(data / "positions/apuse.csv"), "radius": 20, "columns": columns}
        return len(scenario_from({"network": {"kind": "csma", **keys}}, {}).network.edges())

    assert conflicts() == 413
    assert conflicts(channel="2.4Ghz_chan") == 112
