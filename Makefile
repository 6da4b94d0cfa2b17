# Every target sets up .venv by itself. PYTHON chooses the interpreter (3.11 or later).
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
# Tests start many interpreters, and each would otherwise compile every library anew.
unexport PYTHONDONTWRITEBYTECODE
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 VECLIB_MAXIMUM_THREADS=1
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile

.PHONY: demo test lint bench vignettes wheel-check
# Two installs into one environment must not overlap.
.NOTPARALLEL:

demo: $(VENV)/installed
	$(BIN)/python vignettes/demo.py

test: $(VENV)/installed-dev
	$(ONE_THREAD) $(BIN)/python -m pytest -n auto

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/installed-bench
	$(BIN)/python benchmarks/speed.py

vignettes: $(VENV)/installed-dev
	$(ONE_THREAD) $(BIN)/python -m docs.rebuild

wheel-check: $(VENV)/installed-dev
	$(BIN)/python .ci/check_wheel.py

# pip comes last, so a venv that was cut short is made again.
$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: setup.cfg pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable .
	touch $@

$(VENV)/installed-%: setup.cfg pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable ".[$*]"
	touch $@ $(VENV)/installed
