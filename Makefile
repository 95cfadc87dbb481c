PYTHON ?= python3
BIN := .venv/bin
RUNTIME := .venv/.runtime
INSTALLED := .venv/.installed
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
# Where Python may not write bytecode, every process would compile the source again.
COMPILE := $(BIN)/python -m compileall -q flows tasks schemas migratrix

.PHONY: demo test lint bench validate docs

demo: $(RUNTIME)
	$(BIN)/migratrix demo

# Three workers for two cores, as some tests only wait for a server or a schedule.
test: lint
	$(COMPILE)
	$(BIN)/pytest -n 3 --dist loadgroup

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(INSTALLED)
	$(INSTALL) '.[bench]'
	$(COMPILE)
	$(BIN)/python -m benchmarks $(ONLY)

validate: $(INSTALLED)
	$(BIN)/python -m benchmarks.validation

docs: $(INSTALLED)
	$(BIN)/python docs/generate.py

$(RUNTIME): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) .
	touch $@

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) '.[dev,dask]'
	touch $@ $(RUNTIME)
