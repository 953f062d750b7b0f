# On a cluster with an MPI of its own, leave out the wheel: make install EXTRAS=fast,gis
PYTHON ?= python3
EXTRAS ?= mpich,fast,gis
BIN := .venv/bin
PYTEST := $(BIN)/python -m pytest -n 2 --dist loadfile
OLDEST_TESTS := tests/problems tests/store/test_file.py tests/store/test_annex.py tests/store/test_users_edits.py \
	tests/numerics/convergence tests/terms/test_posing.py tests/analysis/test_figures.py

.PHONY: run install test test-all test-slow test-oldest lint docs benchmark

run: install
	$(BIN)/tflap run configs/quickstart.yaml -n 2
	$(BIN)/tflap table results/quickstart.h5

install: .venv/installed

test: .venv/installed-test
	$(BIN)/python -m compileall -q tflap_hpc
	$(PYTEST) -m "not (slow or external)" $(ARGS)

test-all: test test-slow test-oldest

test-slow: .venv/installed-test
	$(PYTEST) -m "slow or external" $(ARGS)

# With the oldest version that pyproject.toml allows of each library. Those use what newer ones have deprecated.
test-oldest: .venv/oldest/installed
	PYTHONWARNINGS=ignore .venv/oldest/bin/python -m pytest -n 2 -o filterwarnings=ignore \
		-m "not (slow or external or mpi)" $(OLDEST_TESTS)

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Any warning, such as a broken link, fails it.
docs: .venv/installed-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs site

benchmark: install
	$(BIN)/python -m benchmarks $(ARGS)

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[$(EXTRAS)]'
	touch $@

.venv/installed-%: .venv/installed
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@

.venv/oldest/installed: .venv/installed
	$(PYTHON) -m venv .venv/oldest
	sed -n '/^dependencies/,/^frames/p; /^gis/p' pyproject.toml | grep -o '[a-z0-9-]*>=[0-9.]*' | grep -v ^mpich \
		| sed 's/>=/==/' > .venv/oldest/constraints.txt
	.venv/oldest/bin/python -m pip install --quiet --constraint .venv/oldest/constraints.txt --editable '.[fast,test]'
	touch $@
