PYTHON ?= python3
BIN := .venv/bin

# One thread a process: the tests already run one process a core.
ONE_THREAD := OMP_NUM_THREADS=1 RAYON_NUM_THREADS=1

.PHONY: demo lint check quick test docs floors bench

demo: .venv/.base
	$(BIN)/cycletest entanglement werner:0.5 --shots 4000000 --seed 1

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

# Beside the style and the types, the tests marked `quick`: a few from every area.
check: .venv/.dev
	$(MAKE) --no-print-directory -j2 lint quick

quick: .venv/.dev
	$(ONE_THREAD) $(BIN)/pytest -q -x -m quick

test: .venv/.dev
	$(MAKE) --no-print-directory -j2 lint docs
	$(ONE_THREAD) $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

# Every page is read afresh, and any warning is an error.
docs: .venv/.dev
	$(BIN)/sphinx-build -q -E -W -c docs/site -d build/doctrees . build/site
	@echo "The site is in build/site/index.html"

# In environments of its own. TESTS may name some test files.
floors:
	$(ONE_THREAD) $(PYTHON) .ci/floors.py $(TESTS)

bench: .venv/.dev
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[dev]"
	touch $@ .venv/.base
