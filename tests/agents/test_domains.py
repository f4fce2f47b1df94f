"""A domain projects onto its nearest point."""

import numpy as np
import pytest

from prodform.agents.domains.box import Box
from prodform.agents.domains.simplex import Simplex
from prodform.agents.rule import Rule


def test_the_rule_steps_against_the_gradient_and_stops_at_the_bounds():
    box = Box(np.full(3, -1.0), np.full(3, 1.0))
    moved = box.project(Rule().update(np.zeros(3), np.array([4, 1, -4]), 0.5, None, {})[0])
    assert moved.tolist() == [-1, -0.5, 1]


@pytest.mark.parametrize("seed", range(5))
def test_the_nearest_split_is_nearer_than_any_other(seed):
    rng = np.random.default_rng(seed)
    point, routes = rng.normal(size=(4, 50)), rng.integers(1, 5, 50)
    simplex, usable = Simplex.over(routes), np.arange(4)[:, None] < routes
    nearest = simplex.project(point)
    others = rng.exponential(size=(200, 4, 50)) ** 3 * usable
    others /= others.sum(axis=1, keepdims=True)
    assert nearest.sum(axis=0) == pytest.approx(1) and not nearest[~usable].any()
    distance = ((nearest - point) ** 2).sum(axis=0)
    assert (((others - point) ** 2).sum(axis=1) >= distance - 1e-12).all()
    assert simplex.dimension.tolist() == routes.tolist()
    assert not simplex.held_back(nearest == 0).any()
