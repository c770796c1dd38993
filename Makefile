PYTHON ?= python3
BIN := .venv/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: all install test sequences spectra lint format bench schema graph lock

all: install
	$(BIN)/snakemake --cores all

install: .venv/installed

.venv/packages: requirements.lock pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-deps $(PIP_OPTIONS) --requirement requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@

.venv/installed: .venv/packages
	$(BIN)/python -m compileall -q src
	$(BIN)/python -c "from eigenladder.pipeline.running.fork_server import preload; preload()"
	touch $@

test: lint install
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -m "not slow"

sequences: install
	EIGENLADDER_SEQUENCES=50 $(BIN)/pytest --numprocesses 2 tests/pipeline/test_never_stale.py

spectra: install
	OMP_NUM_THREADS=1 PYTHONPATH=tests $(BIN)/python -m known_spectra

lint: .venv/packages
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile rules
	$(BIN)/snakemake --lint

format: install
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIN)/snakefmt Snakefile rules

bench: install
	$(BIN)/python benchmarks/digits.py
	$(BIN)/python benchmarks/solids.py
	$(BIN)/python benchmarks/thin_bodies.py
	$(BIN)/python benchmarks/two_grid.py
	$(BIN)/python benchmarks/defaults.py
	$(BIN)/python benchmarks/slices.py
	$(BIN)/python benchmarks/estimates.py
	$(BIN)/python benchmarks/methods.py
	$(BIN)/python benchmarks/reading.py
	$(BIN)/python benchmarks/run.py

schema: install
	$(BIN)/python -m eigenladder.solving.schema > workflow/schemas/study.schema.json

# Needs Graphviz.
graph: install
	$(BIN)/snakemake --rulegraph | dot -Tsvg > docs/rulegraph.svg

# Needs uv. It keeps the pinned versions that still fit.
lock:
	uv pip compile --universal --python-version 3.11 --extra dev --no-header --no-annotate \
		pyproject.toml --output-file requirements.lock
