PYTHON ?= python3
BIN := .venv/bin
# A strict editable install links files one by one, so it is redone when a folder gains or loses a file.
FOLDERS := $(shell find api data models solvers -type d ! -name __pycache__)
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --config-settings editable_mode=strict
# A folder with csplib/ and renault/, two tables of known values, and a folder of plants: see docs/benchmarks.md.
INSTANCES ?=
BOUNDS ?=
SOFT_RATIOS ?=
PLANTS ?=
# How many generated cases `make combinations` checks, and the seed of the first.
COUNT ?= 300
FIRST ?= 0

.PHONY: demo test test-lowest combinations lint docs bench figures clean

demo: .venv/.installed
	$(BIN)/prvp solve --example pumps

# Many tests start a process, and each would compile the package again where Python writes no bytecode.
test: .venv/.installed-dev
	$(BIN)/python -m compileall -q build/__editable__*
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

# The tests on the lowest version of each dependency that pyproject.toml allows, in an environment of its own.
test-lowest:
	$(PYTHON) -m venv --clear build/lowest
	sed -n 's/.*"\([a-z][a-z_-]*\)[][a-z]*>=\([0-9.]*\)".*/\1==\2/p' pyproject.toml | grep -v setuptools > build/lowest/floors.txt
	build/lowest/bin/pip install --quiet --disable-pip-version-check -c build/lowest/floors.txt ".[dev]"
	build/lowest/bin/pytest -q -n auto --maxprocesses 4

combinations: .venv/.installed-dev
	PYTHONPATH=tests $(BIN)/python -m combinations --count $(COUNT) --first $(FIRST)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/.installed-dev
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/site

figures: .venv/.installed-dev
	$(BIN)/prvp solve --example pumps --solver exact --plot docs/images/board.png --plot-kind board >/dev/null
	$(BIN)/prvp solve --example week --timing clock --time-limit 10 --plot docs/images/week.png --plot-kind board >/dev/null
	$(BIN)/jupyter-execute --inplace notebooks/*.ipynb

bench: figures
	$(BIN)/python benchmarks/formulations.py
	$(BIN)/python benchmarks/scale.py
	$(BIN)/python benchmarks/quality.py
	$(BIN)/python benchmarks/parallel.py
	$(BIN)/python benchmarks/first_run.py
	$(BIN)/python benchmarks/time_limits.py
	$(BIN)/python benchmarks/packed.py
	$(BIN)/python benchmarks/weeks.py
	$(BIN)/python benchmarks/visits.py
	$(BIN)/python benchmarks/lots.py
	$(BIN)/python benchmarks/parts.py
	$(BIN)/python benchmarks/part_totals.py
	$(BIN)/python benchmarks/known_optima.py
	$(BIN)/python benchmarks/known_optima.py --independent --most-units 60 --solver cpsat
	$(BIN)/python benchmarks/known_optima.py --independent --most-units 60 --solver highs
ifeq ($(PLANTS),)
	@echo "Skipped the plants under rules: run make bench PLANTS=folder"
else
	$(BIN)/python benchmarks/plants.py $(PLANTS)
	$(BIN)/python benchmarks/placement_scale.py $(PLANTS)
	$(BIN)/python benchmarks/language.py $(PLANTS) $(if $(INSTANCES),--day $(INSTANCES)/plant-day)
endif
ifeq ($(INSTANCES),)
	@echo "Skipped the car-sequencing benchmark: run make bench INSTANCES=folder"
else
	$(BIN)/python benchmarks/car_sequencing.py $(INSTANCES) $(if $(BOUNDS),--bounds $(BOUNDS))
	$(BIN)/python benchmarks/colours.py $(INSTANCES)/plant-day
	$(if $(SOFT_RATIOS),$(BIN)/python benchmarks/soft_ratios.py $(INSTANCES) $(SOFT_RATIOS),@echo "Skipped the soft ratios: add SOFT_RATIOS=table.csv")
endif

clean:
	rm -rf .venv build dist *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml $(FOLDERS) | $(BIN)/python
	$(INSTALL) -e .
	@touch $@

.venv/.installed-dev: pyproject.toml $(FOLDERS) | $(BIN)/python
	$(INSTALL) -e ".[dev]"
	@touch .venv/.installed $@
