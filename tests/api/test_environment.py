"""The PettingZoo environment."""

import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test
from support import csma_occupancy, generated

import prodform

SORTS = [
    ("fair-line", {}),
    ("fair-line", {"engine": "replicas"}),
    ("fair-line", {"noise": 0.2, "awake": 0.5, "estimator": "sensing", "fixed": ["0"]}),
    *((name, {}) for name in ("multirate", "packets", "tracking", "spins", "office", "erlang")),
]


def episode(env, r, seed=None):
    """The observations and rewards, by step and agent."""
    env.reset(seed=seed)
    steps = []
    while env.agents:
        seen, rewards, *_ = env.step(dict(zip(env.agents, np.reshape(r, (-1, 1)), strict=True)))
        steps.append([[*seen[name], rewards[name]] for name in env.possible_agents])
    return np.array(steps)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(("name", "keywords"), SORTS)
def test_it_passes_the_tests_of_pettingzoo(name, keywords):
    def make():
        return prodform.parallel_env(name, epochs=6, **keywords)

    parallel_api_test(env := make(), num_cycles=10)
    parallel_seed_test(make, num_cycles=10)
    seen, _ = env.reset()
    assert all(env.observation_space(agent).contains(seen[agent]) for agent in env.agents)
    assert (env.observed[0], env.action_space(env.agents[0]).shape) == ("occupancy", (1,))


@pytest.mark.parametrize("engine", ["events", "replicas"])
def test_observations_follow_the_exact_law_and_rewards_are_minus_the_error(engine):
    r = np.array([0.3, 1.0, -0.5, 0.2, 0.8])
    steps = episode(prodform.parallel_env("fair-line", period=300, epochs=60, engine=engine), r)
    occupancy, reward = steps[..., 0], steps[..., -1]
    errors = occupancy.std(axis=0, ddof=1) / len(steps) ** 0.5
    assert len(steps) == 60
    assert (np.abs(occupancy.mean(axis=0) - csma_occupancy(nx.path_graph(5), r)) < 4 * errors).all()
    assert reward == pytest.approx(-np.abs(3 * occupancy - 1), abs=1e-6)


def test_actions_reach_their_own_links_where_the_simulator_reorders_them():
    env = prodform.parallel_env(generated("geometric", n=5000), share=0.5, epochs=2)
    sends = np.random.default_rng(1).random(5000) < 0.1
    assert ((episode(env, np.where(sends, 0, -20))[-1, :, 0] > 0) == sends).all()


def test_seeds_repeat_and_episodes_without_one_differ():
    env = prodform.parallel_env("fair-line", epochs=3, seed=7)
    first, second, again, second_again = (episode(env, [0] * 5, s) for s in (None, None, 7, None))
    assert (first == again).all() and (second == second_again).all() and (first != second).any()


def test_an_episode_ends_by_truncation_and_bad_actions_are_named():
    env = prodform.parallel_env("fair-line", epochs=1)
    env.reset()
    for actions, message in (
        ({"9": 0}, "no agent"),
        ({"1": np.nan}, "NaN"),
        ({"1": [0, 1]}, "one"),
    ):
        with pytest.raises(prodform.InputError, match=message):
            env.step(actions)
    _, _, terminated, truncated, _ = env.step({})
    assert (any(terminated.values()), all(truncated.values()), env.agents) == (False, True, [])
    with pytest.raises(prodform.InputError, match="call reset"):
        env.step({})


@pytest.mark.parametrize(
    ("name", "keywords", "message"),
    [
        ("routing", {}, "one route for each class"),
        ("fair-line", {"period": 0}, "period"),
        ("fair-line", {"period": 2.5, "engine": "replicas"}, "whole number of sweeps"),
        ("fair-line", {"epochs": 0}, "epochs"),
    ],
)
def test_bad_arguments_are_refused(name, keywords, message):
    with pytest.raises(prodform.InputError, match=message):
        prodform.parallel_env(name, **keywords)


def test_it_needs_no_ray_and_names_its_extra():
    code = """
import sys, prodform
sys.modules["pettingzoo"] = None
from prodform import *
try:
    parallel_env("fair-line")
except ProdformError as error:
    print(error)
del sys.modules["pettingzoo"]
parallel_env("fair-line").reset()
print("ray" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines() == [
        "parallel_env needs PettingZoo; install prodform's extra `rl`",
        "False",
    ]
