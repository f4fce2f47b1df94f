"""Run with `make bench`, or `python -m benchmarks NAME…`. docs/performance.md has the figures."""
