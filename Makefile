PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-long test-all test-floors solvers extras lint docs bench

run: .venv/.installed
	$(BIN)/ftrsim run

test: .venv/.installed
	$(BIN)/pytest -n auto -m "not long"

test-long: .venv/.installed
	$(BIN)/pytest -n auto -m long

test-all: .venv/.installed
	$(BIN)/pytest -n auto

test-floors:
	$(PYTHON) .ci/floors.py

solvers: .venv/.installed
	$(BIN)/python -m pip install --quiet -e ".[solvers]"

extras: .venv/.installed
	$(BIN)/python -m pip install --quiet -e ".[pypsa,psse,powsybl]"

lint: .venv/.linters
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# A broken link, anchor or equation is a warning, and any warning fails the build.
docs: .venv/.docs
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning docs build/docs
	@echo "Open build/docs/index.html"

bench: .venv/.installed
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/switching.py
	$(BIN)/python benchmarks/auction.py
	$(BIN)/python benchmarks/large.py
	$(BIN)/python benchmarks/peers.py
	$(BIN)/python benchmarks/secure_dispatch.py
	$(BIN)/python benchmarks/studies.py
	$(BIN)/python benchmarks/settlements.py

.venv/.installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -e ".[test]"
	touch $@

.venv/.linters: .venv/.installed
	$(BIN)/python -m pip install --quiet -e ".[lint]"
	touch $@

.venv/.docs: .venv/.installed
	$(BIN)/python -m pip install --quiet -e ".[docs]"
	touch $@
