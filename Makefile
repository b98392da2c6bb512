PYTHON ?= python3
CASE ?= runs/example
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable

.PHONY: demo test lint bench clean

demo: $(VENV)/has-mcsim runs/example/zones.csv
	$(BIN)/mcsim run configs/example-week.toml --out runs/demo --overwrite

test: $(VENV)/has-test
	.ci/with-slurm $(BIN)/python -m pytest --numprocesses 3 --dist worksteal

lint: $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/has-bench runs/example/zones.csv
	$(BIN)/python -m benchmarks "$(CASE)" $(PARTS)

clean:
	find mcsim tests -name __pycache__ -prune -exec rm -r {} +

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "mcsim needs Python 3.11 or newer; set PYTHON")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-mcsim: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	@touch $@

$(VENV)/has-test $(VENV)/has-lint $(VENV)/has-bench: $(VENV)/has-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[$*]'
	@touch $@

runs/example/zones.csv: | $(VENV)/has-mcsim
	$(BIN)/mcsim new runs/example
