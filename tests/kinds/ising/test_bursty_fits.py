"""Fits to sites with a common drive, whose best model has a rare phase with most sites up."""

import numpy as np
import pytest
from support import bursty_samples

import prodform

ISING = {"network": {"kind": "ising"}}


@pytest.mark.parametrize(
    ("sites", "drive"),
    [
        (10, (0.02, 0.4, 0.01)),
        (6, (0.02, 0.7, 0.01)),
        (14, (0.03, 0.25, 0.01)),
    ],
)
@pytest.mark.long
def test_the_couplings_come_to_those_of_newtons_method(sites, drive):
    data = bursty_samples(sites, 50_000, np.random.default_rng(1), *drive)
    best = np.asarray(prodform.solve(ISING, data=data).r)
    fit = prodform.run(ISING, data=data, epochs=220, actors="none")
    # The data fix a coupling only to about 0.04.
    assert np.asarray(fit.r)[sites:] == pytest.approx(best[sites:], abs=0.04)
    assert fit.mixed and not fit.to_frame().at_bound.any()


@pytest.mark.long
def test_such_a_fit_converges_with_no_budget():
    data = bursty_samples(8, 50_000, np.random.default_rng(2), 0.05, 0.5, 0.02)
    assert prodform.run(ISING, data=data, actors="none").status == "converged"
