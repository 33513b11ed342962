PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-all lint bench

run: .venv/.installed
	$(BIN)/ftrsim run

test: .venv/.installed
	$(BIN)/pytest -n auto -m "not long"

test-all: .venv/.installed
	$(BIN)/pytest -n auto

lint: .venv/.linters
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.installed
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/switching.py
	$(BIN)/python benchmarks/peers.py
	$(BIN)/python benchmarks/studies.py

.venv/.installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -e ".[test]"
	touch $@

.venv/.linters: .venv/.installed
	$(BIN)/python -m pip install --quiet -e ".[lint]"
	touch $@
