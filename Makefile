PYTHON ?= python3
BIN := .venv/bin
RUNTIME := .venv/.runtime
INSTALLED := .venv/.installed
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: demo test lint bench validate docs

demo: $(RUNTIME)
	$(BIN)/migratrix demo

test: lint
	$(BIN)/pytest -n 2 --dist loadgroup

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(INSTALLED)
	$(INSTALL) '.[bench]'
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
