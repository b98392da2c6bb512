PYTHON ?= python3
CASE ?= runs/example
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable
PYTEST := $(BIN)/python -m pytest --dist worksteal
LOWEST := $(VENV)/lowest
# Between them, these use every library.
LOWEST_TESTS := tests/simulation/test_life.py::test_a_killed_run_is_resumed tests/releases/test_files.py tests/tabular \
	tests/cli/test_scenarios.py::test_a_fitted_model_drives_a_run tests/studies/report/test_export.py \
	tests/studies/balancing/test_command.py tests/farm/test_cluster_files.py

.PHONY: demo test test-slow test-lowest pins surface notebooks lint bench clean

demo: $(VENV)/has-mcsim runs/example/zones.csv
	$(BIN)/mcsim run configs/example-week.toml --out runs/demo --overwrite

test: $(VENV)/has-test
	$(PYTEST) --numprocesses 2 -m "not slow"

# More workers than cores, since these wait for queues and walltimes.
test-slow: $(VENV)/has-test
	.ci/with-slurm $(PYTEST) --numprocesses 3 -m slow

# Old libraries call what their own, newer dependencies deprecate. NumPy itself hides the other warning.
test-lowest: $(LOWEST)/has-mcsim
	NUMBA_CACHE_DIR="$(abspath $(LOWEST))/kernels" $(LOWEST)/bin/python -m pytest $(LOWEST_TESTS) \
		-W ignore::DeprecationWarning -W "ignore:numpy.ndarray size changed"

pins: $(VENV)/has-test
	RENEW_PINS=1 $(BIN)/python -m pytest tests/pins

surface: $(VENV)/has-test
	$(BIN)/python -m tests.releases.surface

notebooks: $(VENV)/has-notebooks
	cd notebooks && PATH="$(CURDIR)/$(BIN):$$PATH" jupyter-execute *.ipynb

lint: $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/has-pypsa runs/example/zones.csv
	$(BIN)/python -m benchmarks "$(CASE)" $(PARTS)

clean:
	find mcsim tests -name __pycache__ -prune -exec rm -r {} +

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "mcsim needs Python 3.11 or newer; set PYTHON")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-mcsim: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	@touch $@

$(VENV)/has-test $(VENV)/has-lint $(VENV)/has-pypsa $(VENV)/has-notebooks: $(VENV)/has-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[$*]'
	@touch $@

$(LOWEST)/has-mcsim: pyproject.toml .ci/floors
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python .ci/floors > $(LOWEST)/floors.txt
	$(LOWEST)/bin/python -m pip install --quiet --disable-pip-version-check --no-compile --constraint $(LOWEST)/floors.txt --editable . pytest
	@touch $@

runs/example/zones.csv: | $(VENV)/has-mcsim
	$(BIN)/mcsim new runs/example
