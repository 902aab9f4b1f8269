# Each target does its own set-up, in .venv. It needs Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := sh tools/install.sh
# In place of pip, which would compile on one core, and the libraries' own tests too.
COMPILE := $(BIN)/python -m compileall -qq -j 0 -x '/site-packages/.*/tests/'
PYTEST := $(BIN)/pytest --dist loadfile --no-loadscope-reorder

.PHONY: demo test quick lint browser system-browser broker faults bench schemas clean

# It compiles only what it imports, which is a small part of the libraries, and keeps that.
demo: export PYTHONDONTWRITEBYTECODE :=
demo: .venv/runtime
	$(BIN)/closebell demo $(ARGS)

test: .venv/dev browser broker lint
	$(COMPILE) services tests/support
	$(PYTEST) --numprocesses 3 -m "not long" $(ARGS)

# The rules and the engine, without servers, generated inputs or real data.
RULES := $(addprefix tests/,capping engine exposure fundamentals indexes ledger messages universe)
SLOW := properties fuzzing odd_inputs _markets real_ commands

quick: lint
	$(COMPILE) services tests/support
	$(PYTEST) --numprocesses 2 -m "not (long or servers or hypothesis)" \
	  $(SLOW:%=--ignore-glob='*/test*%*.py') $(RULES) $(ARGS)

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The dashboard's tests drive Chromium: the system's, or else Playwright's own.
# Its headless shell takes half the processor time.
FIND_CHROMIUM := command -v chromium-headless-shell || command -v chromium \
  || command -v chromium-browser || command -v google-chrome

browser: system-browser .venv/dev
	@{ $(FIND_CHROMIUM); } >/dev/null || $(BIN)/playwright install --with-deps chromium

# It needs no .venv, so `make --jobs` does it during the install.
system-browser:
	@$(FIND_CHROMIUM) \
	  || { [ "$$(id -u)" = 0 ] && [ -f /etc/debian_version ] && apt-get update -qq \
	       && for name in chromium-headless-shell chromium; do \
	         apt-get install -y -qq $$name >/dev/null && $$name --version && break; done; } || true

broker: .venv/dev
	$(BIN)/python -m tests.support.class_archive

faults: broker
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
	$(INSTALL) .
	@touch $@

.venv/dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[dev]'
	-$(COMPILE) .venv/lib
	@touch $@ .venv/runtime

.venv/bench: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[dev,bench]'
	-$(COMPILE) .venv/lib
	@touch $@ .venv/dev .venv/runtime
