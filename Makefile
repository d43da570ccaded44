PYTHON ?= python3
BIN := .venv/bin
# A strict editable install links files one by one, so it is redone when a folder gains or loses a file.
FOLDERS := $(shell find api data models solvers -type d ! -name __pycache__)
# Python compiles the few modules that are imported far sooner than pip compiles them all.
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --config-settings editable_mode=strict
unexport PYTHONDONTWRITEBYTECODE
PYTEST := pytest -q -n auto --maxprocesses 4 --dist worksteal
# A folder with csplib/, renault/ and plant-day/, and a table of bounds to check them by: see docs/benchmarks.md.
INSTANCES ?=
BOUNDS ?=
# How many generated cases `make combinations` checks, and the seed of the first.
COUNT ?= 300
FIRST ?= 0

.PHONY: demo test test-long test-lowest coverage combinations lint docs bench figures clean

demo: .venv/.installed
	$(BIN)/prvp solve --example pumps

test: .venv/.installed-test
	$(BIN)/$(PYTEST) -m "not long"

test-long: .venv/.installed-test
	$(BIN)/$(PYTEST) -m long

# The first pass runs the kernels as plain Python. What fails there, as it needs the compiler or its speed, runs again.
coverage: .venv/.installed-dev
	$(BIN)/coverage erase
	-NUMBA_DISABLE_JIT=1 $(BIN)/coverage run -m $(PYTEST) --timeout 10 --tb no
	$(BIN)/coverage run -m $(PYTEST) --last-failed
	$(BIN)/coverage combine --quiet
	$(BIN)/coverage report

# The tests on the lowest version of each dependency that pyproject.toml allows, in an environment of its own.
test-lowest:
	$(PYTHON) -m venv --clear build/lowest
	sed -n 's/.*"\([a-z][a-z_-]*\)[][a-z]*>=\([0-9.]*\)".*/\1==\2/p' pyproject.toml | grep -v setuptools > build/lowest/floors.txt
	build/lowest/bin/pip install --quiet --disable-pip-version-check -c build/lowest/floors.txt ".[test]"
	build/lowest/bin/$(PYTEST)

combinations: .venv/.installed-test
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
	$(BIN)/python benchmarks/plants.py
ifeq ($(INSTANCES),)
	@echo "Skipped the benchmarks of car plants: run make bench INSTANCES=folder"
else
	$(BIN)/python benchmarks/soft_ratios.py $(INSTANCES)
	$(BIN)/python benchmarks/car_sequencing.py $(INSTANCES) $(if $(BOUNDS),--bounds $(BOUNDS))
	$(BIN)/python benchmarks/colours.py $(INSTANCES)/plant-day
endif
	$(BIN)/python benchmarks/placement_scale.py
	$(BIN)/python benchmarks/language.py $(if $(INSTANCES),--day $(INSTANCES)/plant-day)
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

clean:
	rm -rf .venv build dist *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml $(FOLDERS) | $(BIN)/python
	$(INSTALL) -e .
	@touch $@

.venv/.installed-test: pyproject.toml $(FOLDERS) | $(BIN)/python
	$(INSTALL) -e ".[test]"
	@touch .venv/.installed $@

.venv/.installed-dev: pyproject.toml $(FOLDERS) | $(BIN)/python
	$(INSTALL) -e ".[dev]"
	@touch .venv/.installed .venv/.installed-test $@
