PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
PYTEST := -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal
FLOORS ?= .venv-floors

.PHONY: demo test quick lint docs floors bench slurm-test
.DELETE_ON_ERROR:

demo: .venv/installed
	@$(BIN)/python -m factorgrid run

test: lint docs
	$(BIN)/python $(PYTEST)

quick: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python $(PYTEST) -m "not slow"

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python -m mypy
	$(BIN)/lint-imports
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/python -m snakemake --lint

# Built from nothing each time, because Sphinx warns only about the pages that it reads anew.
docs: .venv/installed-docs
	rm -rf site
	$(BIN)/python -m sphinx --quiet --fail-on-warning --conf-dir docs . site
	@rm -r jupyter_execute
	@echo "The site is at site/index.html"

# What users install is held at its floors. The test tools take any version that fits with that.
# The old releases lack two upper bounds: pandas 2.2 cannot read the time zones of python-dateutil 4,
# and matplotlib 3.10.0 calls names that pyparsing 3.3 deprecates.
# skfolio is left out, with its adapter, because it needs newer versions than the floors.
floors: .venv/installed-dev
	$(BIN)/uv venv --quiet --clear --seed --python 3.11 $(FLOORS)
	printf '%s\n' 'python-dateutil<3' 'pyparsing<3.3' > $(FLOORS)/bounds.txt
	$(BIN)/uv pip compile --quiet --python $(FLOORS) --constraint $(FLOORS)/bounds.txt \
		--resolution lowest-direct --extra yahoo --output-file $(FLOORS)/floors.txt pyproject.toml
	echo skfolio > $(FLOORS)/excluded.txt
	$(BIN)/uv pip install --quiet --python $(FLOORS) --constraint $(FLOORS)/floors.txt \
		--excludes $(FLOORS)/excluded.txt --compile-bytecode --editable '.[dev]'
	$(FLOORS)/bin/python $(PYTEST) --ignore-glob '*adapters.py' $(TESTS)

bench: .venv/installed-bench
	$(BIN)/python benchmarks/speed.py $(PARTS)

slurm-test: .venv/installed-slurm
	$(BIN)/python benchmarks/slurm_loopback.py

# On 3.14, Snakemake's dependency immutables has no wheel. On 3.15, h5py has none either.
define CHECK_PYTHON
import shutil, sys
version = sys.version_info[:2]
if not (3, 11) <= version <= (3, 14 if shutil.which("cc") else 13):
    sys.exit(
        "factorgrid needs Python 3.11 to 3.13, or 3.14 with a C compiler, and this is %d.%d.\n"
        "Install one of those and name it: make PYTHON=python3.13" % version
    )
endef
export CHECK_PYTHON

$(BIN)/python:
	@$(PYTHON) -c "$$CHECK_PYTHON"
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable .
	@touch $@

.venv/installed-%: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable '.[$*]'
	@touch $@ .venv/installed
