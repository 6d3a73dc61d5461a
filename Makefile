PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed

.PHONY: install demo test test-fast lint docs bench

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev,dask]'
	touch $@

demo: $(INSTALLED)
	mkdir -p demo
	cd demo && $(abspath $(BIN))/dame demo

test: $(INSTALLED)
	$(BIN)/pytest -n 2 --dist loadfile

test-fast: $(INSTALLED)
	$(BIN)/pytest -n 2 --dist loadfile -m 'not slow'

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
