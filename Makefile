PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed
LAMMPS := .venv/installed-lammps
# Work is spread over processes, so threads in the numerical libraries would only collide.
export OMP_NUM_THREADS := 1
export OPENBLAS_NUM_THREADS := 1

.PHONY: paper quick beyond test test-slow test-peers test-cluster test-install test-lowest lint validate bench install lammps

paper: $(READY)
	$(BIN)/shear-langevin reproduce

quick: $(READY)
	$(BIN)/shear-langevin reproduce --configfile config/quick.yaml

beyond: $(READY)
	$(BIN)/shear-langevin reproduce --configfile config/beyond.yaml

test: $(READY)
	$(BIN)/pytest -n auto --maxprocesses 4

test-slow: $(READY)
	$(BIN)/pytest -n auto --maxprocesses 4 -m slow

test-peers: $(LAMMPS)
	$(BIN)/pytest -m peers

test-cluster: $(READY)
	$(BIN)/pytest -m cluster

# The lower bounds in pyproject.toml are claims too.
test-lowest: $(READY)
	$(PYTHON) -m venv --clear .venv/lowest
	$(BIN)/python tests/lowest.py > .venv/lowest/pins.txt
	.venv/lowest/bin/python -m pip install --quiet --no-compile --constraint .venv/lowest/pins.txt --editable . pytest pytest-xdist hypothesis
	NUMBA_CACHE_DIR=$(CURDIR)/.venv/lowest/cache .venv/lowest/bin/pytest -n auto --maxprocesses 4 -W ignore::DeprecationWarning -W ignore::PendingDeprecationWarning \
		tests/cli tests/readers/test_facts.py tests/api/test_library.py tests/md_engine/test_md_forces.py tests/storage/test_stored_formats.py \
		tests/study/test_workflow.py::test_figures_and_report

test-install: $(READY)
	$(BIN)/pytest -m install

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow/rules

validate: $(LAMMPS)
	$(BIN)/python -m pip install --quiet --constraint requirements.txt --editable '.[validation]'
	SHEAR_LANGEVIN_DRAWS=200 $(BIN)/pytest -n 2 tests/api/test_walk.py
	$(BIN)/python benchmarks/validate.py

bench: $(LAMMPS)
	$(BIN)/python benchmarks/run.py $(if $(GMX),--gmx "$(GMX)") $(if $(ONLY),--only $(ONLY))

install: $(READY)

lammps: $(LAMMPS)

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=...")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@

$(LAMMPS): $(READY)
	$(BIN)/python -m pip install --quiet --constraint requirements.txt --editable '.[lammps]'
	touch $@
