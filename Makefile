# Needs only Python 3.11 or later and make. Everything is installed into .venv, from requirements.lock.

PYTHON ?= python3
BIN := $(if $(filter Windows_NT,$(OS)),.venv/Scripts,.venv/bin)
READY := .venv/ready

.PHONY: setup demo test test-manual test-tryton lint docs benchmarks lock

setup: $(READY)

demo: $(READY)
	$(BIN)/cellplan demo

# The tests start hundreds of processes, each of which would translate the source where bytecode is not kept.
# They often wait for those, so two cores need three workers.
test: $(READY)
	$(BIN)/python -m compileall -q cellplan
	$(BIN)/python -m pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder --ignore tests/manual

# Runs the tutorial, its notebook and every other sample, and searches the site in a browser.
test-manual: $(READY)
	$(BIN)/python -m pytest --numprocesses 2 tests/manual

# Needs PostgreSQL's server programs.
test-tryton: $(READY) .venv-tryton/ready
	TRYTON_PYTHON=.venv-tryton/bin/python $(BIN)/python -m pytest tests/tryton

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/windows
	$(BIN)/lint-imports

docs: $(READY)
	$(BIN)/python -m tests.manual.reference
	$(BIN)/zensical build --clean --strict
	@echo "To read the manual: $(BIN)/zensical serve"

benchmarks: $(READY)
	$(BIN)/python -m benchmarks

lock: $(READY)
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile --quiet pyproject.toml --all-extras --group dev --universal --python-version 3.11 \
		--no-header --no-annotate --output-file requirements.lock

$(READY): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit("cellplan needs Python 3.11 or later: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	@echo "Installing into .venv; this takes a minute or two, once."
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps --requirement requirements.lock
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps --no-build-isolation --editable .
	@touch $@

.venv-tryton/ready: tests/tryton/requirements.lock
	$(PYTHON) -m venv .venv-tryton
	.venv-tryton/bin/python -m pip install --quiet --disable-pip-version-check --no-deps --requirement $<
	@touch $@
