PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed
LAMMPS := .venv/installed-lammps
# Work is spread over processes, so threads in the numerical libraries would only collide.
export OMP_NUM_THREADS := 1
export OPENBLAS_NUM_THREADS := 1

.PHONY: paper quick test test-cluster test-install lint validate bench install lammps

paper: $(READY)
	$(BIN)/snakemake

quick: $(READY)
	$(BIN)/snakemake --configfile config/quick.yaml

test: $(READY)
	$(BIN)/pytest -n auto --maxprocesses 4

test-cluster: $(READY)
	$(BIN)/pytest -m cluster

test-install: $(READY)
	$(BIN)/pytest -m install

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow/rules

validate: $(LAMMPS)
	$(BIN)/python benchmarks/validate.py

bench: $(LAMMPS)
	$(BIN)/python benchmarks/run.py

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
