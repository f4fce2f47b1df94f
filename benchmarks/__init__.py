"""Run with `make bench`, or `python -m benchmarks NAME…`. docs/performance.md has the figures."""

import sys
from pathlib import Path

# The suites share the tests' exact answers and their cluster.
sys.path.append(str(Path(__file__).parents[1] / "tests"))
