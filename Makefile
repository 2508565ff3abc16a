# Every target sets up what it needs in .venv. Only Python 3.11+ and make are required.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal -q

.PHONY: demo lab test test-slow lint bench notebooks fuzz

demo: $(VENV)/.core
	$(BIN)/uavopt plan paper-uniform --out out
	$(BIN)/uavopt plan problems/hilly-village.toml --launch -29.97,20.045 --out out/hilly-village

lab: $(VENV)/.lab
	$(BIN)/jupyter lab notebooks

test: $(VENV)/.dev
	$(PYTEST)

test-slow: $(VENV)/.dev
	$(PYTEST) -m slow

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
	@touch $@

$(VENV)/.lab: $(VENV)/.core
	$(BIN)/pip install -q -e ".[lab]"
	@touch $@

$(VENV)/.dev: $(VENV)/.core
	$(BIN)/pip install -q -e ".[test,lint]"
	@touch $@
