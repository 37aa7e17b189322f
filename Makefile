PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint format wheel

demo: .venv/installed
	$(BIN)/commonwatt demo

test: lint
	$(BIN)/python -m compileall -q commonwatt  # the tests start it hundreds of times
	$(BIN)/pytest -q -n 2 --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

format: .venv/installed-dev
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .
	$(BIN)/python scripts/device_reference.py

wheel:
	scripts/check_wheel.sh $(PYTHON)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed
