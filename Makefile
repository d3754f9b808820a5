PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed
DEV := .venv/installed-dev
LAMMPS := .venv/installed-lammps
# A package that lacks a wheel for this machine would otherwise compile for an hour.
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint requirements.txt --only-binary numpy,scipy,h5py,llvmlite,pandas,matplotlib
# The Python into which test-install installs the package.
NEWEST ?= $(BIN)/python
# Work is spread over processes, so threads in the numerical libraries would only collide.
export OMP_NUM_THREADS := 1
export OPENBLAS_NUM_THREADS := 1

.PHONY: paper quick beyond test test-slow test-peers test-cluster test-install test-lowest lint validate bench install dev lammps

paper: $(READY)
	$(BIN)/shear-langevin reproduce

quick: $(READY)
	$(BIN)/shear-langevin reproduce --configfile config/quick.yaml

beyond: $(READY)
	$(BIN)/shear-langevin reproduce --configfile config/beyond.yaml

test: $(DEV)
	$(BIN)/pytest -n auto --maxprocesses 4

test-slow: $(DEV)
	$(BIN)/pytest -n auto --maxprocesses 4 -m slow

test-peers: $(DEV) $(LAMMPS)
	$(BIN)/pytest -m peers

test-cluster: $(DEV)
	$(BIN)/pytest -m cluster

# The lower bounds in pyproject.toml are claims too.
test-lowest: $(DEV)
	$(PYTHON) -m venv --clear .venv/lowest
	$(BIN)/python tests/lowest.py > .venv/lowest/pins.txt
	.venv/lowest/bin/python -m pip install --quiet --no-compile --constraint .venv/lowest/pins.txt --editable . pytest pytest-xdist hypothesis
	NUMBA_CACHE_DIR=$(CURDIR)/.venv/lowest/cache .venv/lowest/bin/pytest -n auto --maxprocesses 4 -W ignore::DeprecationWarning -W ignore::PendingDeprecationWarning \
		tests/cli tests/readers/test_facts.py tests/api/test_library.py tests/md_engine/test_md_forces.py tests/storage/test_stored_formats.py \
		tests/study/test_workflow.py::test_figures_and_report

test-install: $(DEV)
	SHEAR_LANGEVIN_PYTHON="$(NEWEST)" $(BIN)/pytest -m install

lint: $(DEV)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow/rules

validate: $(DEV) $(LAMMPS)
	$(PIP) --editable '.[validation]'
	SHEAR_LANGEVIN_DRAWS=200 $(BIN)/pytest -n 2 tests/api/test_walk.py
	$(BIN)/python benchmarks/validate.py

bench: $(LAMMPS)
	$(BIN)/python benchmarks/run.py $(if $(GMX),--gmx "$(GMX)") $(if $(ONLY),--only $(ONLY))

install: $(READY)

dev: $(DEV)

lammps: $(LAMMPS)

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; v = sys.version_info[:2]; sys.exit(not (3, 11) <= v <= (3, 13) and "This is Python %d.%d, for which some dependencies are not available. Use 3.11, 3.12 or 3.13, as in: make PYTHON=python3.13" % v)'
	$(PYTHON) -m venv .venv
	@echo "Installing into .venv, which takes about a minute."
	$(PIP) --editable .
	touch $@

$(DEV): $(READY)
	$(PIP) --editable '.[dev]'
	touch $@

$(LAMMPS): $(READY)
	$(PIP) --editable '.[lammps]'
	touch $@
