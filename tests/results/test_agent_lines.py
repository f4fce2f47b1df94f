"""The quick writers of agents' lines say what the standard library's would."""

import csv
import io
import json
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import prodform
from prodform.base.files import guarded
from prodform.results.agent_lines import csv_lines, json_lines

NAMES = ["null", 'a "b", c', "=1+1", "two\nlines", "100%s", "true", "é\u2028", " "]


@pytest.fixture(scope="module")
def record():
    count, rng = 10_008, np.random.default_rng(1)  # more than one slice
    solved = prodform.solve(prodform.csma(nx.empty_graph(3)), target=0.5)._record
    any_float = rng.integers(2**64, size=count, dtype=np.uint64).view(np.float64)
    any_float[:5] = np.nan, np.inf, -0.0, 1e-5, 1e16
    columns = {"r": any_float, "rate": rng.normal(size=count), "ci95": rng.random(count) < 0.5}
    details = {"routes": [[{"via": "x, y"}] * (place % 3) for place in range(count)]}
    names = [*NAMES, *map(str, range(count - len(NAMES)))]
    return replace(solved, names=names, columns=columns, details=details)


def test_json_keeps_every_value(record):
    written = json.loads("".join(json_lines(record)))
    assert json.dumps(written["agents"]) == json.dumps(list(record.entries()))


def test_csv_keeps_every_value(record):
    heading, *rows = csv.reader(io.StringIO("".join(csv_lines(record)), newline=""))
    assert heading == ["name", "r", "rate", "ci95"]
    read = [(name, float(r) if r else None, float(rate), flag) for name, r, rate, flag in rows]
    assert read == [
        (guarded(agent["name"]), agent["r"], agent["rate"], str(agent["ci95"]))
        for agent in record.entries()
    ]
