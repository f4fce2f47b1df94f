"""One fault of each sort. `python -m benchmarks live` has a hundred."""

import pytest
from live_soak import FAULTS, NEVER_HIT, TARGETS, soak


@pytest.mark.long
def test_agents_outlive_every_sort_of_fault(tmp_path):
    outcome = soak(tmp_path, len(FAULTS), seed=1)
    assert {name: row["state"] for name, row in outcome.rows.items()} == dict.fromkeys(
        TARGETS, "met"
    )
    assert (outcome.left, outcome.rows[NEVER_HIT]["restarts"]) == ([], 0)
    assert all(outcome.recoveries.values())
