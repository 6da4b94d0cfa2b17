# Every target sets up .venv by itself. PYTHON chooses the interpreter (3.11 or later).
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
# A second environment holds exactly the lowest versions that setup.cfg allows.
LOWEST := .venv-lowest
# Tests start many interpreters, and each would otherwise compile every library anew.
unexport PYTHONDONTWRITEBYTECODE
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 VECLIB_MAXIMUM_THREADS=1
PIP_INSTALL := -m pip install --quiet --disable-pip-version-check --no-compile
INSTALL := $(BIN)/python $(PIP_INSTALL)
INSTALL_LOWEST := $(LOWEST)/bin/python $(PIP_INSTALL) --constraint $(LOWEST)/pins.txt
QUICK_TESTS := tests/io/test_other_formats.py tests/io/test_spreadsheets.py \
	tests/io/test_text_files.py tests/tables/test_picks.py tests/tables/test_responses.py \
	tests/storage/test_saved_fit.py

.PHONY: demo test test-quick test-lowest test-lowest-quick fuzz lint bench vignettes wheel-check
# Two installs into one environment must not overlap.
.NOTPARALLEL:

demo: $(VENV)/installed
	$(BIN)/python vignettes/demo.py

test: $(VENV)/installed-dev
	$(ONE_THREAD) $(BIN)/python -m pytest -n auto

test-quick: $(VENV)/installed-dev
	$(ONE_THREAD) $(BIN)/python -m pytest -n auto -m "not slow" --ignore tests/outside tests

test-lowest: $(LOWEST)/installed-all
	$(ONE_THREAD) $(LOWEST)/bin/python -m pytest -n auto

test-lowest-quick: $(LOWEST)/installed
	$(ONE_THREAD) $(LOWEST)/bin/python -m pytest $(QUICK_TESTS)

fuzz: $(VENV)/installed-dev
	FUZZ_ROUNDS=$(or $(ROUNDS),50) $(ONE_THREAD) $(BIN)/python -m pytest -n auto \
		tests/io/test_fuzz.py tests/tables/test_round_trip.py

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

$(LOWEST)/bin/pip:
	$(PYTHON) -m venv $(LOWEST)

$(LOWEST)/installed: setup.cfg pyproject.toml | $(LOWEST)/bin/pip
	$(LOWEST)/bin/python .ci/lowest_versions.py > $(LOWEST)/pins.txt
	$(INSTALL_LOWEST) --editable . hypothesis odfpy openpyxl pytest xlwt
	touch $@

$(LOWEST)/installed-all: $(LOWEST)/installed
	$(INSTALL_LOWEST) --editable ".[dev]"
	touch $@
