PYTHON ?= python3
BIN := .venv/bin
# The tests start hundreds of processes. Each must find bytecode, and keep to one core.
PYTEST := PYTHONDONTWRITEBYTECODE= OMP_NUM_THREADS=1 $(BIN)/pytest --dist loadgroup --no-loadscope-reorder

.PHONY: demo test test-long lint bench

demo: .venv/has-test
	$(BIN)/prodform run six-link --actors per-agent

test: .venv/has-test
	$(PYTEST) -m "not long" --numprocesses auto --maxprocesses 4

# Many of these wait for Ray, so a third worker is of use even on two cores.
test-long: .venv/has-test
	$(PYTEST) -m long --numprocesses 3

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/has-peers .venv/has-spin-peers
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

# One marker per extra, so that each is installed once.
.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
