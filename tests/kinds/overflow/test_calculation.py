"""`solve` with overflow: exact where the chain is small, and otherwise checked."""

import numpy as np
import pytest
from overflow_models import Overflow
from support import CASES, erlang_b, generated

import prodform
from benchmarks.overflow import backbone, lost, two_levels

CASE = CASES / "answers" / "overflow-fixed.toml"


@pytest.mark.parametrize(("direct", "final", "load"), [(10, 6, 10), (35, 20, 40), (3, 40, 20)])
def test_two_groups_act_as_one(direct, final, load):
    settings = {"network.links": {"direct": direct, "final": final}}
    result = prodform.solve(CASE, fixed=True, start=np.log(load), settings=settings)
    assert lost(result) == pytest.approx(erlang_b(direct + final, load), rel=1e-8)
    assert (result.to_dict()["method"], result.to_dict()["exact"]) == ("chain", True)


@pytest.mark.parametrize("seed", range(6))
def test_the_chain_is_that_of_its_plain_twin(seed):
    rng = np.random.default_rng(seed)
    draws = rng.integers(2, 5, 3), rng.uniform(0.5, 3, 3), rng.integers(0, 2, 3)
    triangle = Overflow.triangle(*draws, sizes=rng.integers(1, 3, 3).tolist())
    occupancy, blocking, _ = triangle.exact()
    result = prodform.solve(triangle.settings, fixed=True)
    assert np.asarray(result.occupancy) == pytest.approx(occupancy)
    assert np.asarray(result.blocking) == pytest.approx(blocking)


def test_it_knows_of_holding_times():
    settings = two_levels((4, 4, 3), 1.1)
    solved = prodform.solve(settings, fixed=True, mean_holding=[0.1, 3]).to_frame()
    measured = prodform.simulate(settings, 1e5, mean_holding=[0.1, 3]).to_frame()
    assert (abs(solved.blocking - measured.blocking) < 2 * measured.blocking_ci95).all()
    assert not prodform.solve(settings, fixed=True, holding="deterministic").to_dict()["exact"]


@pytest.mark.parametrize(("circuits", "load"), [((35, 20), 1.2), ((10, 10, 10, 12), 1.0)])
def test_the_formula_allows_for_peaks(circuits, load):
    exact, formula = (
        lost(prodform.solve(two_levels(circuits, load), fixed=True, method=method))
        for method in ("chain", "reduced-load")
    )
    assert 1 / 1.3 < formula / exact < 1.3 and exact < 0.02


@pytest.mark.long
def test_a_formula_that_errs_gives_way_to_a_simulation_or_says_so():
    settings = backbone("polska", 2.15)
    truth = lost(prodform.simulate(settings, 20_000))
    solved = prodform.solve(settings, fixed=True)
    assert 1 / 1.3 < lost(solved) / truth < 1.3 and "short simulation" in repr(solved)
    assert lost(prodform.solve(settings | {"seed": 5}, fixed=True)) == lost(solved)
    with pytest.warns(UserWarning, match="off by more than a factor of 1.3"):
        prodform.solve(settings, fixed=True, method="reduced-load")
    with pytest.warns(UserWarning, match="could not be checked"):
        prodform.solve(backbone("polska", 0.3), fixed=True)


def test_a_mesh_still_has_two_states():
    with pytest.warns(UserWarning, match="two stable states"):
        result = prodform.solve(Overflow.mesh(13, 100, 82, 5).settings, fixed=True)
    assert result.to_frame().blocking_congested.min() > 100 * lost(result)


@pytest.mark.draws
def test_every_approximate_figure_says_so_where_it_stands(cli, tmp_path):
    exact = cli("solve", "--fixed", CASE).out
    assert "≈" not in exact and "approximately" not in exact
    out = cli("solve", "--fixed", CASE, "--method", "reduced-load", "--out", "out").out
    assert "≈ blocking" in out and "≈ rate" not in out and "overflowed, approximately." in out
    assert cli("report", "out", "--figures").status == 0
    assert "≈ utilisation" in (tmp_path / "out" / "report.html").read_text()
    assert "approximate" in (tmp_path / "out" / "blocking.svg").read_text()


def test_a_formula_shows_no_error_of_its_own():
    result = prodform.solve(generated("grid", n=25), share=0.8, method="bethe")
    assert result.status == "finished" and result.to_frame().error.isna().all()
    assert prodform.solve(generated("grid", n=25), share=0.8).to_frame().error.notna().all()
