"""Checkpoints and resuming."""

import errno
import os
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from support import CASES, csma_occupancy, figures, generated, unvetoed

import prodform
from prodform.results import folder
from prodform.runtime import loop, recorder


def run(source="six-link", **keywords):
    return prodform.run(source, **{"actors": "none", "tolerance": 0.05, **keywords})


@pytest.fixture
def _snapshot_often(monkeypatch):
    monkeypatch.setattr(loop, "_SNAPSHOT_SECONDS", 0)
    monkeypatch.setattr(loop, "_SNAPSHOT_SHARE", 1e9)


@pytest.mark.parametrize("name", ["sensing", "multirate", "erlang", "product-form", "tracking"])
def test_a_run_in_pieces_is_the_run_in_one(name):
    whole = run(name)
    epochs = whole.to_dict()["epochs"]
    run(name, epochs=epochs // 3, out="out")
    run(name, epochs=epochs - 3, out="out", resume=True)
    pieces = run(name, out="out", resume=True)
    assert figures(pieces) == figures(whole)
    assert pieces.history.equals(whole.history)


@pytest.mark.parametrize("name", ["sensing", "erlang", "tracking"])
@pytest.mark.parametrize("share", [1e-5, 0.3, 0.97])
def test_a_cut_by_time_leaves_no_trace(name, share):
    whole = run(name)
    time = share * whole.to_dict()["time"]
    cut = run(name, time=time, out="out")
    assert cut.to_dict()["time"] == time
    assert figures(run(name, time=time, out="out", resume=True)) == figures(cut)
    pieces = run(name, out="out", resume=True)
    assert figures(pieces) == figures(whole)
    assert pieces.history.equals(whole.history)


@pytest.mark.filterwarnings("ignore:the time ends")
def test_a_resumed_run_goes_past_a_change_that_lay_beyond_its_budget():
    case = CASES / "verdicts" / "late_change.toml"
    assert run(case, out="out").occupancy["a"] == pytest.approx(0.2, rel=0.05)
    later = run(case, out="out", resume=True, time=5e6)
    assert (later.status, later.to_dict()["time"] > 1e6) == ("converged", True)
    assert csma_occupancy(nx.path_graph(2), later.r) == pytest.approx([0.35] * 2, rel=0.05)


class Aim(prodform.Objective):
    def __init__(self, share):
        self.share = share

    def target(self, r):
        return np.full(len(r), self.share)


@pytest.mark.parametrize("cut", [None, -2])
def test_an_objective_that_now_aims_elsewhere_is_met_afresh(cut):
    pair, keywords = prodform.csma(nx.path_graph(2)), {"tolerance": 0.05, "out": Path("out")}
    epochs = cut and run(pair, objective=Aim(0.3)).to_dict()["epochs"] + cut
    unvetoed(pair, objective=Aim(0.3), epochs=epochs, **keywords)
    again = unvetoed(pair, objective=Aim(0.1), resume=True, **keywords)
    assert again.status == "converged"
    assert csma_occupancy(nx.path_graph(2), again.r) == pytest.approx([0.1] * 2, rel=0.05)


def test_a_new_marginal_cost_is_met_afresh():
    keywords = {"tolerance": 0.05, "out": Path("out")}
    unvetoed("erlang", marginal_cost=lambda r: 0.1, **keywords)
    again = unvetoed("erlang", marginal_cost=lambda r: 0.4, resume=True, **keywords)
    best = prodform.solve("erlang", cost=[0, 0.4]).r["service"]
    assert (again.status, again.r["service"]) == ("converged", pytest.approx(best, rel=0.05))


def test_an_unchanged_objective_of_ones_own_goes_on_as_if_uncut():
    run(objective=Aim(0.2), epochs=50, out="out")
    resumed = run(objective=Aim(0.2), out="out", resume=True)
    assert figures(resumed) == figures(run(objective=Aim(0.2)))


@pytest.mark.parametrize("change", [{"epochs": 5000}, {"absolute": 1e-4}, {"tolerance": 0.06}])
def test_any_other_stop_earns_the_verdict_again(change):
    first = run(out="out").to_dict()
    again = run(out="out", resume=True, **change).to_dict()
    assert (again["status"], again["epochs"] > first["epochs"] + 12) == ("converged", True)


def test_a_run_resumes_with_no_tolerance():
    run(out="out")
    assert run(out="out", resume=True, tolerance=0).status == "finished"


def test_a_run_resumes_under_other_shards():
    grid = generated("grid", n=900)
    run(grid, share=0.8, epochs=7, shards=3, out="out")
    resumed = run(grid, share=0.8, epochs=15, shards=2, out="out", resume=True)
    assert figures(resumed) == figures(run(grid, share=0.8, epochs=15))


def test_a_finished_run_stays_finished_or_goes_on_to_a_tighter_tolerance():
    loose = run(out="out")
    assert figures(run(out="out", resume=True)) == figures(loose)
    tight = run(out="out", resume=True, tolerance=0.015)
    assert tight.status == "converged"
    assert tight.history.head(len(loose.history)).equals(loose.history)
    frame = tight.to_frame()
    assert np.abs(frame.exact_occupancy / frame.target - 1).max() < 0.015


@pytest.mark.parametrize(
    ("change", "word"),
    [({"mean_holding": 2}, "network"), ({"target": 0.1}, "objective"), ({"seed": 2}, "seed")],
)
def test_a_different_scenario_is_refused(change, word):
    run(epochs=3, out="out")
    with pytest.raises(prodform.InputError, match=f"different {word}"):
        run(out="out", resume=True, **change)


@pytest.mark.usefixtures("_snapshot_often")
@pytest.mark.parametrize(
    "damage", [lambda data: data[:-99], lambda data: data.replace(b'"clock"', b'"clack"')]
)
def test_a_damaged_checkpoint_falls_back_on_the_one_before(damage):
    run(epochs=20, out="out")
    latest = Path("out/checkpoint.npz")
    latest.write_bytes(damage(latest.read_bytes()))
    with pytest.warns(UserWarning, match="damaged"):
        assert figures(run(epochs=30, out="out", resume=True)) == figures(run(epochs=30))
    for path in Path("out").glob("checkpoint*"):
        path.write_bytes(b"")
    with pytest.raises(prodform.InputError, match="cannot be read"):
        run(out="out", resume=True)


@pytest.mark.usefixtures("_snapshot_often")
def test_a_full_disk_loses_nothing(monkeypatch):
    room = iter(range(10))

    def sync(descriptor):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch, pytest.raises(prodform.ProdformError, match="No space"):
        patch.setattr(os, "fsync", sync)
        run(epochs=30, out="out")
    assert figures(run(epochs=30, out="out", resume=True)) == figures(run(epochs=30))


def test_two_runs_cannot_write_one_folder():
    with (
        folder.claimed(Path("out"), False),
        pytest.raises(prodform.InputError, match="another run"),
    ):
        run(out="out")


def test_history_stays_bounded(monkeypatch):
    monkeypatch.setattr(recorder, "_MOST_ROWS", 16)
    history = run(generated("ring", n=500), share=0.5, epochs=101).history
    assert list(history.epoch) == [*range(8, 97, 8), 101]
    assert sum(column.startswith("r:") for column in history) == 64


def test_one_command_starts_a_requeued_job_or_continues_it(cli):
    args = "run", "fair-line", "--actors", "none", "--json", "--resume-or-start"
    assert cli(*args, "--out", "out", "--set", "stop.epochs=9").json["epochs"] == 9
    whole = figures(cli(*args, "--out", "whole").json)
    assert [figures(cli(*args, "--out", "out").json) for _ in range(2)] == [whole] * 2
    Path("other").mkdir()
    Path("other/thesis.tex").write_text("mine")
    for more, reason in ([], "give --out"), (["--out", "other"], "not empty"):
        refused = cli(*args, *more)
        assert (refused.status, reason in refused.err) == (2, True)


def test_the_advice_after_a_mismatch_works(cli, write):
    write("mesh.txt", "a b\nb c\n")
    write("s.toml", '[network]\nkind = "csma"\nfile = "mesh.txt"\n[objective]\nshare = 0.8')
    args = "--actors", "none", "--out", "out"
    cli("run", "s.toml", *args, "--set", "stop.epochs=3")
    assert (
        "use the folder's scenario.toml" in cli("run", "s.toml", *args, "--resume", "--seed", 9).err
    )
    write("mesh.txt", "a b\nb c\nc a\n")
    for scenario in ("s.toml", "out/scenario.toml"):
        advice = cli("run", scenario, *args, "--resume").err.splitlines()[-1]
        assert "mesh.txt), so restore that" in advice and "scenario.toml" not in advice


@pytest.mark.parametrize("engine", ["events", "replicas"])
def test_a_state_that_is_sent_in_pieces_arrives_whole(monkeypatch, engine):
    keywords = {"engine": engine, "actors": "none", "epochs": 8}
    prodform.run("fair-line", out="whole", **keywords)
    monkeypatch.setattr("prodform.agents.actor._PIECE_BYTES", 1)
    monkeypatch.setattr("prodform.base.heap._WORTHWHILE", 1)
    prodform.run("fair-line", out="pieces", **keywords)
    with np.load("whole/checkpoint.npz") as whole, np.load("pieces/checkpoint.npz") as pieces:
        assert set(whole) == set(pieces)
        for name in set(whole) - {"about"}:
            np.testing.assert_array_equal(whole[name], pieces[name])
