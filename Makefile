# On a cluster with an MPI of its own, leave out the wheel: make install EXTRAS=fast,gis
PYTHON ?= python3
EXTRAS ?= mpich,fast,gis
BIN := .venv/bin

.PHONY: run install test lint benchmark

run: install
	$(BIN)/tflap run configs/quickstart.yaml -n 2
	$(BIN)/tflap table results/quickstart.h5

install: .venv/installed

test: .venv/installed-test
	$(BIN)/python -m pytest -n 2 --dist loadfile $(ARGS)

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: install
	$(BIN)/python -m benchmarks $(ARGS)

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[$(EXTRAS)]'
	touch $@

.venv/installed-%: .venv/installed
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
