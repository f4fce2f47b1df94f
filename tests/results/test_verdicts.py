"""`converged`, `mixed` and the intervals, on the problems that are hardest for them."""

import math

import networkx as nx
import numpy as np
import pytest
from support import CASES, classes_like, csma_occupancy, erlang_b, figures, loss_settings, unvetoed

import prodform
from benchmarks import promise
from benchmarks.problems import ON_EVENTS, ON_REPLICAS, BlockingGoal, ShareGoal
from prodform.agents.promises.gradient import GradientPromise
from prodform.agents.promises.probes import Probes
from prodform.agents.promises.target import TargetPromise

VERDICTS = CASES / "verdicts"
SPIN = {"network": {"kind": "product-form", "A": [[-1], [1]], "b": [0, 1]}}


def run(source, **keywords):
    return prodform.run(source, actors="none", **keywords)


@pytest.mark.parametrize(("engine", "families"), [("events", ON_EVENTS), ("replicas", ON_REPLICAS)])
@pytest.mark.long
def test_a_slice_of_the_promise_suite(engine, families):
    seeds = range(45 // len(families))
    total = promise.Score.total(promise.score(f, seed, engine) for f in families for seed in seeds)
    assert total.converged > 0.6 * total.runs
    assert total.wrong <= promise.MOST_WRONG * total.runs
    assert total.run_covered >= promise.LEAST_COVERED * total.run_intervals > 20
    assert total.simulate_covered >= promise.LEAST_COVERED * total.simulate_intervals > 20


@pytest.mark.parametrize(
    ("case", "best", "easier_costs"),
    [("erlang_flat", 0.2344, [0.1, 0.18]), ("erlang_rare", 0.72679, [1e-2, 3e-3])],
)
@pytest.mark.long
def test_hard_erlang_problems_are_right_or_say_that_they_are_not(case, best, easier_costs):
    """The same system at easier costs must converge, or never saying so would pass."""
    path = VERDICTS / f"{case}.toml"

    def errors_if_converged(**keys):
        optimum = prodform.solve(path, **keys).r["service"]
        runs = (unvetoed(path, seed=seed, time=1e5, **keys) for seed in range(1, 7))
        return [abs(run.r["service"] / optimum - 1) for run in runs if run.status == "converged"]

    assert prodform.solve(path).r["service"] == pytest.approx(best, rel=1e-3)
    easier = [errors_if_converged(cost=[0, cost]) for cost in easier_costs]
    assert len(easier[0]) == 6
    assert max(errors_if_converged() + easier[0] + easier[1]) <= 0.05


@pytest.mark.parametrize("seed", range(3))
def test_a_phase_that_tuning_never_met_is_found(seed):
    result = unvetoed(VERDICTS / "ferromagnet.toml", seed=seed, time=1e6)
    assert (result.status, result.mixed) == ("not-converged", False)
    assert np.isnan(result.ci95[0])


@pytest.mark.long
def test_a_slowly_mixing_network_fails_a_confirmation_and_is_then_right():
    """Feedback hides most of the slow noise from tuning, so confirmations begin too early."""
    graph, failed = nx.complete_bipartite_graph(5, 5), 0
    for seed in range(10):
        result = unvetoed(prodform.csma(graph), target=0.44, tolerance=0.3, seed=seed, time=3e7)
        failed += (np.diff(result.history.frozen) < 0).sum()
        assert result.status == "converged"
        assert csma_occupancy(graph, result.r) == pytest.approx([0.44] * 10, rel=0.3)
    assert failed > 0


def test_an_exact_calculation_overrules_a_wrong_verdict(monkeypatch, cli):
    monkeypatch.setattr(TargetPromise, "is_surely_kept", lambda *evidence: np.ones(6, bool))
    assert unvetoed("six-link").status == "converged"
    with pytest.warns(UserWarning, match="exact calculation shows that these agents are outside"):
        result = run("six-link")
    frame = result.to_frame()
    outside = frame.index[np.abs(frame.exact_occupancy / frame.target - 1) > 0.02]
    assert (result.status, set(result.to_dict()["off_target"])) == ("not-converged", set(outside))
    ran = cli("run", "six-link", "--actors", "none")
    assert (ran.status, ran.out.startswith("Not converged: exact calculation")) == (3, True)


@pytest.mark.parametrize(
    ("source", "keywords"),
    [("erlang", {}), (loss_settings([30], [([0], 1, 1)]), {"objective": BlockingGoal(0.01)})],
)
def test_it_overrules_a_wrong_root_too(monkeypatch, source, keywords):
    monkeypatch.setattr(GradientPromise, "is_surely_kept", lambda *evidence: np.ones(1, bool))
    monkeypatch.setattr(Probes, "point_inwards", lambda *evidence: np.ones((2, 1), bool))
    with pytest.warns(UserWarning, match="exact calculation"):
        assert run(source, tolerance=1e-4, **keywords).status == "not-converged"


@pytest.mark.long
def test_the_root_of_a_users_gradient_is_found_without_a_scale():
    trunk, objective = loss_settings([30], [([0], 1, 1)]), BlockingGoal(0.01)
    assert erlang_b(30, 20.337) == pytest.approx(0.01, rel=1e-3)
    result = unvetoed(trunk, objective=objective, tolerance=0.02)
    assert (result.status, result.rate["c0"]) == ("converged", pytest.approx(20.337, rel=0.02))
    assert "at which its own gradient is 0" in repr(result)
    assert run(trunk, objective=objective).rate["c0"] == pytest.approx(20.337, rel=0.02)
    assert prodform.solve(trunk, objective=objective).rate["c0"] == pytest.approx(20.337, rel=1e-4)


def test_links_give_a_users_gradient_their_blocking():
    """Each of two links is blocked while the other sends: ρ / (1 + 2ρ) = 0.2 at ρ = 1/3."""
    pair = prodform.csma(nx.path_graph(2))

    class Polite(prodform.Objective):
        def gradient(self, seen, r):
            return seen.blocking + 3 * seen.occupancy - 0.8

    assert np.asarray(prodform.solve(pair, objective=Polite()).rate) == pytest.approx(1 / 3)
    result = run(pair, objective=Polite(), tolerance=0.05)
    assert result.status == "converged"
    assert np.asarray(result.rate) == pytest.approx(1 / 3, rel=0.05)
    with pytest.raises(prodform.InputError, match="gives no `blocking`"):
        run(SPIN, objective=Polite())


def test_probing_is_the_same_in_any_packs_and_pieces():
    line, keywords = (
        prodform.csma(nx.path_graph(3)),
        {"objective": ShareGoal(0.2), "tolerance": 0.1},
    )
    whole = run(line, **keywords)
    run(line, epochs=whole.to_dict()["epochs"] - 3, shards=3, out="out", **keywords)
    assert figures(run(line, shards=2, out="out", resume=True, **keywords)) == figures(whole)


def test_a_bounded_gradient_is_called_that():
    result = run("product-form", objective=lambda pi, r: r - 1, tolerance=0.01)
    assert "has a gradient within 1% of its scale" in repr(result)


@pytest.mark.parametrize(
    ("source", "start"),
    [
        (VERDICTS / "two_phases.toml", None),
        (prodform.csma(nx.complete_bipartite_graph(5, 5)), math.log(30)),
        (classes_like(nx.complete_bipartite_graph(5, 5)), math.log(30)),
        (VERDICTS / "ferromagnet.toml", 0),
    ],
)
def test_one_phase_gets_no_intervals(source, start):
    with pytest.warns(UserWarning, match="did not mix"):
        document = prodform.simulate(source, 1e5, start=start).to_dict()
    assert document["mixed"] is False
    assert {agent["ci95"] for agent in document["agents"]} == {None}


def test_tuning_that_flips_between_phases_is_not_mixed():
    with pytest.warns(UserWarning, match="did not mix"):
        result = run(prodform.csma(nx.complete_bipartite_graph(8, 8)), target=0.45, epochs=80)
    assert (result.status, result.mixed) == ("not-converged", False)


@pytest.mark.parametrize("estimator", ["occupancy", "sensing"])
def test_what_was_not_seen_gets_an_interval_that_covers_it(estimator):
    graph, r = nx.path_graph(2), [0, -11]
    result = prodform.simulate(prodform.csma(graph), 1000, start=r, estimator=estimator)
    unseen = int(estimator == "occupancy")  # its starts, or with sensing the other's blocking
    assert result.occupancy[unseen] in (0, 0.5) and result.mixed
    assert (
        0 < abs(result.occupancy[unseen] - csma_occupancy(graph, r)[unseen]) < result.ci95[unseen]
    )


def test_a_link_that_is_never_blocked_converges_with_sensing():
    result = run(prodform.csma(nx.empty_graph(2)), target=0.3, estimator="sensing", tolerance=1e-3)
    assert (result.status, result.rate[0]) == ("converged", pytest.approx(3 / 7, rel=2e-3))


@pytest.mark.parametrize(("name", "off"), [("fair-line", "2"), ("multirate", "data")])
def test_an_agent_that_is_off_senses_nothing(name, off):
    result = run(name, estimator="sensing", changes=[{"at": 100, "off": [off]}], tolerance=0.1)
    assert (result.status, result.occupancy[off], result.ci95[off]) == ("converged", 0, 0)


@pytest.mark.parametrize("target", [-1e-17, 0])
@pytest.mark.parametrize("tolerance", [0, 0.02])
def test_an_absolute_tolerance_meets_a_target_near_0(target, tolerance):
    result = unvetoed(SPIN, target=target, absolute=0.01, tolerance=tolerance)
    assert result.status == "converged" and "0.01 of its target" in repr(result)
    assert abs(math.tanh(result.r[0] + 0.5)) < 0.01


def test_a_target_near_0_points_to_the_absolute_tolerance():
    with pytest.warns(UserWarning, match=r"stop\.absolute"):
        assert run(SPIN, target=-1e-17, epochs=20).status == "not-converged"
    solved = prodform.solve(SPIN, target=-1e-17)
    assert (solved.status, solved.r[0]) == ("finished", pytest.approx(-0.5))


def test_solve_says_when_a_bound_keeps_an_agent_from_its_target(cli):
    with pytest.warns(UserWarning, match="bounds on r kept these agents from their targets: 0"):
        result = prodform.solve(VERDICTS / "hub.toml")
    assert (result.status, result.to_dict()["off_target"]) == ("not-converged", ["0"])
    assert cli("solve", VERDICTS / "hub.toml").status == 3
    assert prodform.solve(VERDICTS / "hub.toml", bounds=(-5, 25)).r[0] == pytest.approx(21.54, 1e-3)


@pytest.mark.parametrize("command", ["check", "solve", "run --actors none"])
def test_a_raised_load_is_told(cli, command):
    ran = cli(*command.split(), VERDICTS / "raised_load.toml", "--json")
    (note,) = ran.json["notes"]
    assert note.startswith("warning: ") and note in ran.err
    assert all(words in note for words in ("where 30 are offered", "9.6%", "admission"))
    attempts = float(note.split("takes ")[1].split()[0])
    assert attempts * (1 - erlang_b(32, attempts)) == pytest.approx(29.7, rel=0.02)


def test_check_and_run_agree_on_a_target_just_out_of_reach(cli):
    """With all 30 erlangs let in, 32 circuits carry 27.11."""
    args = VERDICTS / "raised_load.toml", "--set", "objective.admission=true", "--set"
    for target, statuses in ((27.0, [0, 0, 0]), (27.2, [2, 3, 3])):
        commands = ["check"], ["solve"], ["run", "--actors", "none"]
        ran = [cli(*command, *args, f"objective.target={target}") for command in commands]
        assert [each.status for each in ran] == statuses


def test_lost_counts_the_calls_that_are_turned_away(cli):
    assert dict(prodform.solve("admission").lost) == pytest.approx(
        {"western": 14 / 30, "eastern": 0.6, "video": 0.5}
    )
    assert "eastern loses the most, 60% of its offered calls" in cli("solve", "admission").out
    fixed = prodform.solve("multirate", fixed=True)
    assert dict(fixed.lost) == pytest.approx(dict(fixed.blocking))


@pytest.mark.parametrize("period", [0.3, 1, 5])
@pytest.mark.parametrize("engine", ["events", "replicas"])
def test_periods_that_are_too_short_are_not_blamed_on_phases(cli, engine, period):
    settings = "--set", f"schedule.period={period}", "--set", "stop.epochs=80"
    ran = cli("run", "fair-line", "--actors", "none", "--engine", engine, *settings)
    assert "phase" not in ran.out + ran.err and "did not mix" not in ran.out + ran.err
    assert ran.status == 0 or "the periods were too short" in ran.err


def test_nor_is_a_simulation_that_is_too_short(cli):
    ran = cli("simulate", "fair-line", "--time", 3, "--set", "agents.start=2")
    assert "phase" not in ran.out + ran.err
    assert "the periods were too short" in ran.err and "Measure for longer" in ran.out
