"""Under `replicas`, rates near the limit of a network do not run away."""

import numpy as np
import pytest
from support import CASES, unvetoed

import prodform

VERDICTS = CASES / "verdicts"


def clique_occupancy(r):
    rates = np.exp(np.asarray(r))
    return rates / (1 + rates.sum())


@pytest.mark.parametrize("seed", range(1, 7))
def test_a_clique_at_99_percent_converges(seed):
    result = unvetoed(VERDICTS / "runaway-clique.toml", seed=seed)
    assert result.status == "converged"
    assert clique_occupancy(result.r) == pytest.approx(0.0198, rel=0.02)


def test_a_clique_that_starts_frozen_backs_off():
    result = unvetoed(VERDICTS / "runaway-clique.toml", start=11)
    assert result.status == "converged"
    assert clique_occupancy(result.r) == pytest.approx(0.0198, rel=0.02)


@pytest.mark.parametrize("from_the_answer", [False, True])
@pytest.mark.long
def test_a_geometric_graph_at_95_percent_converges(from_the_answer):
    source = VERDICTS / "runaway-95.toml"
    result = unvetoed(source, start=prodform.solve(source).r if from_the_answer else None)
    exact = prodform.solve(source, fixed=True, start=result.r)
    assert result.status == "converged"
    assert np.asarray(exact.occupancy) == pytest.approx(0.1357, rel=0.02)
