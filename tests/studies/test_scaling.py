"""Scaling studies: seeds, parts, resumes, true errors and fits."""

import csv
import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import prodform
from prodform import tasks
from prodform.api.keywords import scenario_from
from prodform.runtime.placement import Placement
from prodform.studies import arrival, scale
from prodform.studies.fits import fits_of, slope_with_interval
from prodform.studies.scale_cell import TITLES

LOCAL = ("--actors", "none")
QUICK = {"actors": "none", "epochs": 3}
GEOMETRIC = {"network": {"kind": "csma", "generator": "geometric"}, "objective": {"share": 0.5}}


def pairs(count):
    Path("pairs.txt").write_text("".join(f"a{k} b{k}\n" for k in range(count)))
    return {"network": {"kind": "csma", "file": "pairs.txt"}, "objective": {"target": 0.3}}


def errors_of_pairs(settings, seed):
    """Each epoch's end and worst true error. A link of a pair has the airtime ν / (1 + ν + ν')."""
    trace = []

    def watch(progress):
        rates = np.exp(progress.state()["agents.held"]).reshape(-1, 2)
        airtime = rates / (1 + rates.sum(axis=1, keepdims=True))
        trace.append((progress.epoch.end, np.abs(airtime / 0.3 - 1).max()))

    scenario = scenario_from(settings, {"tolerance": 0.1, "seed": seed})
    tasks.tune(scenario, Placement("none"), watch=watch)
    return trace


@pytest.mark.filterwarnings("ignore:no connected part")
def test_time_to_within_is_that_of_a_direct_calculation():
    settings = pairs(6)
    for row in prodform.scale(settings, [12], seeds=2, tolerance=0.1, actors="none"):
        trace = errors_of_pairs(settings, row["seed"])
        last_outside = max(time for time, error in trace if error > 0.1)
        direct = min(time for time, _ in trace if time > last_outside)
        assert (row["time_to_within"], row["within_by"], row["edges"]) == (direct, "exact", 6)
        assert row["time_to_within"] < row["time_to_tolerance"] == trace[-1][0]


@pytest.mark.long
def test_a_sample_finds_nearly_the_time_that_calculation_does(monkeypatch):
    def rows():
        return prodform.scale(GEOMETRIC, [60], seeds=4, tolerance=0.1, actors="none").to_frame()

    exact = rows()
    monkeypatch.setattr(arrival.TrueErrors, "of", lambda scenario: None)
    sampled = rows()
    assert (set(exact.within_by), set(sampled.within_by)) == ({"exact"}, {"sample"})
    ratios = sampled.time_to_within / exact.time_to_within
    assert np.median(ratios) == pytest.approx(1, abs=0.1)
    assert ratios.between(1 / 1.5, 1.5).all()  # which is the spacing of the samples


@pytest.mark.parametrize("spacing", [1, 1.5])
def test_the_first_time_that_stays_within(spacing):
    times = list(1.1 ** np.arange(30))
    for first in range(31):
        assert arrival.first_to_stay(times, lambda at, first=first: at >= first, spacing) == first
    assert arrival.first_to_stay(times, lambda at: at not in (3, 20), 1) == 21


@pytest.mark.parametrize(("seeds", "spreads"), [(5, [0.6, 0.3, 0.1, 0.05]), (1, [0.2] * 4)])
def test_an_interval_covers_the_exponent_95_times_in_100(seeds, spreads):
    rng, x, trials = np.random.default_rng(1), np.log([10, 100, 1000, 10000]), 2000
    covered = 0
    for _ in range(trials):
        samples = [
            rng.normal(0.3 * at, spread, seeds) for at, spread in zip(x, spreads, strict=True)
        ]
        slope, interval = slope_with_interval(x, samples)
        covered += abs(slope - 0.3) <= interval
    assert covered / trials == pytest.approx(0.95, abs=3 * (0.95 * 0.05 / trials) ** 0.5)


def made_up(size, seed, shards=1, **values):
    placed = {"shards": shards, "nodes": 1, "agent_actors": 2, "status": "converged"}
    return dict.fromkeys(TITLES) | placed | {"size": size, "agents": size, "seed": seed} | values


def test_costs_of_the_machine_are_fitted_over_sizes_that_were_placed_alike():
    rows = [made_up(n, 1, seconds_per_epoch=5.0) for n in (10, 100)]
    rows += [made_up(n, 1, shards=2, seconds_per_epoch=n / 7) for n in (1000, 9000)]
    fits = [(fit["sizes"], round(fit["exponent"], 9)) for fit in fits_of(({}, rows))]
    assert fits == [([10, 100], 0), ([1000, 9000], 1)]


def test_a_size_at_which_some_run_has_no_value_is_left_out_and_named():
    rows = [made_up(n, seed, time_to_tolerance=n * seed) for n in (10, 20, 40) for seed in (1, 2)]
    rows[-1] |= {"time_to_tolerance": None, "status": "not-converged"}
    (fit,) = fits_of(({}, rows))
    assert (fit["sizes"], fit["left_out"], fit["exponent"]) == ([10, 20], [40], pytest.approx(1))
    rows = [row | {"message": None, "within_by": "exact"} for row in rows]
    assert "no fit of time_to_tolerance has size 40" in next(scale._cautions([({}, rows)]))


@pytest.mark.filterwarnings("ignore:.*did not converge")
def test_each_seed_draws_a_graph_unless_the_scenario_names_one():
    rows = prodform.scale(GEOMETRIC, [80], seeds=3, **QUICK)
    assert [row["seed"] for row in rows] == [1, 2, 3]
    assert len({row["edges"] for row in rows}) == 3
    alone = prodform.check(GEOMETRIC, settings={"network.args.n": 80})
    assert rows[0]["edges"] == len(alone["edges"])
    with pytest.warns(UserWarning, match="that one graph"):
        rows = prodform.scale(GEOMETRIC, [80], seeds=2, settings={"network.args.seed": 5}, **QUICK)
    assert rows[0]["edges"] == rows[1]["edges"]
    assert rows[0]["final_error"] != rows[1]["final_error"]


def test_parts_are_connected_and_keep_what_is_known_of_their_nodes():
    points = np.random.default_rng(1).random((120, 2))
    lines = [f"n{k},{x},{y},{0.01 + k / 1e4}" for k, (x, y) in enumerate(points)]
    Path("p.csv").write_text("\n".join(["name,x,y,want", *lines]))
    network = {"kind": "csma", "positions": "p.csv", "radius": 0.15}
    whole, chosen = nx.Graph(prodform.check({"network": network})["edges"]), set()
    for seed in range(5):
        settings = {"network": network | {"part": {"n": 25, "seed": seed}}}
        part = nx.Graph(prodform.check(settings)["edges"])
        assert (len(part), nx.is_connected(part)) == (25, True)
        assert nx.utils.edges_equal(part.edges, whole.subgraph(part).edges)
        scenario = scenario_from(settings, {"target": "want"})
        wanted = [0.01 + int(name[1:]) / 1e4 for name in scenario.network.names]
        assert scenario.aim(0).targets == pytest.approx(wanted)
        chosen.add(frozenset(part))
    assert len(chosen) == 5
    with pytest.raises(prodform.InputError, match="has 120 nodes, not 121"):
        prodform.scale({"network": network}, [10, 121], share=0.5, out="out", **QUICK)
    assert not Path("out").exists()


def test_a_part_beyond_the_largest_component_takes_the_largest_and_says_so():
    Path("g.txt").write_text("a b\nc d\nd e\nf g\ng h\nh i\n")
    with pytest.warns(UserWarning, match="over 4 nodes, so the part of 6 is made of the 2 largest"):
        found = prodform.check({"network": {"kind": "csma", "file": "g.txt", "part": {"n": 6}}})
    assert sorted(map(len, nx.connected_components(nx.Graph(found["edges"])))) == [2, 4]


def test_a_part_of_a_backbone_keeps_the_demands_within_it():
    part = prodform.check("germany50", settings={"network.part": {"n": 8}})
    assert 7 <= len(part["classes"]) <= 8 * 7


def test_a_study_that_is_cut_off_repeats_no_cell(cli, monkeypatch):
    options = "--sizes 9,16 --seeds 2 --vary objective.share=0.4,0.8 --set stop.epochs=3"
    args = "scale", "scaling", *LOCAL, *options.split(), "--out", "out", "--json"
    begun, outcome = [], scale.outcome_at_size

    def counted(draft, *more):
        begun.append(json.dumps(draft.settings))
        if len(begun) == 4:
            raise KeyboardInterrupt
        return outcome(draft, *more)

    monkeypatch.setattr(scale, "outcome_at_size", counted)
    assert cli(*args).status != 0
    assert len(Path("out/scale.csv").read_text().splitlines()) == 4
    found = cli(*args).json
    assert (found["skipped"], len(found["rows"]), len(begun), len(set(begun))) == (3, 8, 9, 8)
    assert cli(*args).json["rows"] == found["rows"]
    assert cli(*args, "--set", "agents.noise=0.1").json["skipped"] == 0


def test_a_size_that_fails_is_a_row_and_the_rest_go_on(cli):
    options = "--sizes 4,9 --vary objective.target=0.2,0.9 --set stop.epochs=3 --json"
    ran = cli("scale", "scaling", *LOCAL, *options.split())
    assert [row["status"] for row in ran.json["rows"]] == ["not-converged", "failed"] * 2
    assert (ran.status, "failed at size 9, for target = 0.9" in ran.err) == (2, True)


@pytest.mark.long
@pytest.mark.usefixtures("shared_ray")
@pytest.mark.filterwarnings("ignore:.*did not converge")
def test_placement_changes_no_network_time_and_looks_cost_no_bytes(monkeypatch):
    def rows(**how):
        return prodform.scale(GEOMETRIC, [30], seeds=2, tolerance=0.2, **how).to_frame()

    timed, quick = rows(actors=2), rows(side_by_side=True)
    columns = ["edges", "transitions", "time_to_within", "time_to_tolerance"]
    assert timed[columns].equals(quick[columns])
    assert quick.seconds.isna().all() and (timed.seconds > 0).all()
    monkeypatch.setattr(arrival.Trail, "watch", lambda *args: None)
    unwatched = rows(actors=2).bytes_exchanged
    assert list(timed.bytes_exchanged) == pytest.approx(list(unwatched), rel=0.05)


@pytest.mark.long
@pytest.mark.draws
def test_the_folder_has_figures_tables_and_a_page(cli):
    options = "--sizes 9,16,25 --seeds 2 --vary objective.share=0.4,0.8 --out out"
    ran = cli("scale", "scaling", *LOCAL, *options.split(), "--set", "stop.time=2e4")
    with open("out/fits.csv", newline="") as stream:
        fit = next(csv.DictReader(stream))
    assert (fit["column"], fit["objective.share"]) == ("time_to_within", "0.4")
    slope = f"{float(fit['exponent']):.2f} ± {float(fit['ci95']):.2f}"
    page = Path("out/report.html").read_text()
    assert slope in ran.out and slope in page and "did not converge" in page
    assert f"share = 0.4: slope {slope}" in Path("out/time_to_within.svg").read_text()
    assert Path("out/time_to_within.pdf").read_bytes().startswith(b"%PDF")
