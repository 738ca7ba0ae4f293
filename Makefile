# Each target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo edit test lint

demo: .venv/core.stamp
	$(BIN)/satcausal discover examples/thyroid/study.kb

# On a copy, since every edit is saved.
edit: .venv/workbench.stamp | build/thyroid
	$(BIN)/satcausal edit build/thyroid/study.kb

test: .venv/dev.stamp
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4

lint: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/core.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

build/thyroid:
	mkdir -p build
	cp -R examples/thyroid $@

.venv/workbench.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[workbench]"
	touch $@ .venv/core.stamp

.venv/dev.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	touch $@ .venv/core.stamp .venv/workbench.stamp
