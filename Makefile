PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/pytest -q -rfEs -n 2 --dist loadfile

.PHONY: run lint lint-scripts check test test-all test-versions bench

run: $(VENV)/.has-core
	$(BIN)/growinv sweep sweeps/million.toml --out results/million --overwrite
	$(BIN)/growinv query results/million
	$(BIN)/growinv report results/million

lint: $(VENV)/.has-dev lint-scripts
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

ifneq ($(shell command -v npm),)
lint-scripts: node_modules/.has-dev
	npm run --silent lint
else
lint-scripts:
	@echo "Left out: the types and the lint of the page's scripts, which need npm."
endif

check: lint
	$(PYTEST) -m "not slow" tests

test: lint
	$(PYTEST) -m "not exhaustive"
	@echo "Left out: the longest compilations. make test-all runs those too."

test-all: lint
	$(PYTEST)

test-versions: $(BIN)/python
	$(BIN)/python .ci/versions.py $(ARGS)

bench: $(VENV)/.has-bench
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.$(if $(filter core,$*),,[$*])'
	@touch $@

node_modules/.has-dev: package.json
	npm install --no-package-lock --no-audit --no-fund --silent
	@touch $@
