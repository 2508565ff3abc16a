# Every target sets up what it needs in .venv. Only Python 3.11+ and make are required.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST ?= .venv-lowest
PYTEST = OMP_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal -q

.PHONY: demo lab test test-slow test-lowest lint bench notebooks fuzz

demo: $(VENV)/.core
	$(BIN)/uavopt plan paper-uniform --out out
	$(BIN)/uavopt plan problems/hilly-village.toml --preset lte --gateway -29.99,20.02 \
		--launch -29.97,20.045 --set uav.endurance_min=40 --out out/hilly-village

lab: $(VENV)/.lab
	$(BIN)/jupyter lab notebooks

test: $(VENV)/.dev
	$(PYTEST)

test-slow: $(VENV)/.dev
	$(PYTEST) -m slow

# Two versions of Numba would overwrite each other's cache, so this one has its own.
test-lowest: BIN := $(LOWEST)/bin
test-lowest: $(LOWEST)/.pinned
	NUMBA_CACHE_DIR="$(abspath $(LOWEST))/numba" $(PYTEST)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.core
	$(BIN)/python benchmarks/run.py $(if $(DATA),--data $(DATA))

notebooks: $(VENV)/.dev
	$(BIN)/python benchmarks/notebooks.py

fuzz: $(VENV)/.core
	$(BIN)/python benchmarks/fuzz.py

$(VENV)/.core: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q -e .
	$(BIN)/python -m compileall -q uavopt  # as pip does for a package that is not editable
	@touch $@

$(VENV)/.lab: $(VENV)/.core
	$(BIN)/pip install -q -e ".[lab]"
	@touch $@

$(VENV)/.dev: $(VENV)/.core
	$(BIN)/pip install -q -e ".[test,lint]"
	@touch $@

# Each lower bound in pyproject.toml becomes a pin. The oldest wheels need Python 3.11.
$(LOWEST)/.pinned: pyproject.toml
	$(PYTHON) -m venv $(LOWEST)
	sed -n '/^dependencies/,$$p' $< | grep -oE '[a-z0-9-]+>=[0-9.]+' | sed 's/>=/==/' > $(LOWEST)/pins.txt
	$(LOWEST)/bin/pip install -q -c $(LOWEST)/pins.txt -e ".[test]"
	@touch $@
