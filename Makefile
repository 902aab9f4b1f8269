# Each target does its own set-up, in .venv. It needs Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test lint browser faults bench schemas clean

demo: .venv/runtime
	$(BIN)/closebell demo $(ARGS)

test: lint browser
	$(BIN)/python -m compileall -q services
	$(BIN)/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder -m "not long" $(ARGS)

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The dashboard's tests drive Chromium: the system's, or else Playwright's own.
browser: .venv/dev
	@command -v chromium || command -v chromium-browser || command -v google-chrome \
	  || { [ "$$(id -u)" = 0 ] && [ -f /etc/debian_version ] && apt-get update -qq \
	       && apt-get install -y -qq chromium >/dev/null && chromium --version; } \
	  || $(BIN)/playwright install --with-deps chromium

faults: .venv/dev
	$(BIN)/pytest -m long
	$(BIN)/python -m tests.faults.chaos $(ARGS)

bench: .venv/bench
	$(BIN)/python -m benchmarks $(ARGS)

schemas: .venv/runtime
	$(BIN)/python schemas/generate.py

clean:
	rm -rf .venv

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Closebell needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/runtime: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	@touch $@

.venv/dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[dev]'
	@touch $@ .venv/runtime

.venv/bench: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[dev,bench]'
	@touch $@ .venv/dev .venv/runtime
