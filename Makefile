PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: install demo docs test lint test-oldest

install: $(INSTALLED)

$(INSTALLED): setup.cfg
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev,cluster]"
	touch $@

demo: $(INSTALLED)
	$(BIN)/cellopt demo

docs: $(INSTALLED)
	$(BIN)/python -m mkdocs build

test: $(INSTALLED)
	$(BIN)/python -m pytest -q -n 2 --dist loadgroup

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The suite again, with every dependency pinned to its lower bound in setup.cfg.
test-oldest:
	$(PYTHON) -m venv .venv-oldest
	sed -n 's/^    \([a-z0-9-]*\)[^>]*>=\(.*\)/\1==\2/p' setup.cfg > .venv-oldest/oldest.txt
	.venv-oldest/bin/python -m pip install --quiet --constraint .venv-oldest/oldest.txt --editable ".[dev,cluster]"
	NUMBA_CACHE_DIR=.venv-oldest/numba .venv-oldest/bin/python -m pytest -q -n 2 --dist loadgroup
