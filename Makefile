PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-long lint bench

demo: .venv/has-test
	$(BIN)/prodform run six-link --actors per-agent

test: .venv/has-test
	$(BIN)/pytest -m "not long" --numprocesses auto --maxprocesses 4 --dist loadfile

test-long: .venv/has-test
	$(BIN)/pytest -m long --numprocesses 2 --dist loadfile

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
