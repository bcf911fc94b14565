# Needs only Python 3.11 or newer. Everything is installed into .venv, at the versions in requirements.lock.
PYTHON ?= python3
BIN := .venv/bin
STOCKS ?= ../shared/stocks
NEWEST_PYTHON := 3.15
VENV := .venv
# The tests start Python hundreds of times, so it must keep its bytecode, and start quickly.
PYTEST = PYTHONPATH="$(CURDIR)/tests/startup" PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 $(VENV)/bin/python -m pytest
# One long test at a time for each worker. The third worker fills the time in which others wait for SLURM or a signal.
LONG := -n 3 --dist loadgroup

.PHONY: demo test test-slow test-full-size test-versions test-all test-arm lint benchmark scoreboard reference lock

demo: .venv/runnable
	rm -rf out/enberg2009.zarr && mkdir -p out
	$(BIN)/ibm run enberg2009 -o out/enberg2009.zarr $(DEMO_OPTIONS)
	$(BIN)/ibm recovery out/enberg2009.zarr
	$(BIN)/ibm report out/enberg2009.zarr -o out/enberg2009.html

test: $(VENV)/installed
	$(PYTEST) -n 2 --dist worksteal -m "not slow"

test-slow: $(VENV)/installed
	$(PYTEST) $(LONG) -m "slow and not full_size"

test-full-size: $(VENV)/installed
	$(PYTEST) $(LONG) -m full_size

# The oldest dependencies that pyproject.toml allows, the newest Python, and the system's Open MPI in place of MPICH.
test-versions: .venv-oldest/installed .venv-newest/installed
	$(MAKE) test test-slow VENV=.venv-oldest
	$(MAKE) test test-slow VENV=.venv-newest
	MPI4PY_LIBMPI=libmpi.so.40 $(PYTEST) $(LONG) -m mpi

test-all: test test-slow test-full-size test-versions

test-arm: .venv/installed
	PATH="$(CURDIR)/$(BIN):$$PATH" tests/try-arm out/arm

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

benchmark: .venv/installed
	$(BIN)/python benchmarks/suite.py

scoreboard: .venv/installed
	rm -rf out/scoreboard
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/scoreboard.py "$(STOCKS)" out/scoreboard

reference: .venv/installed
	$(BIN)/python docs/write_reference.py

lock: .venv/installed
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		pyproject.toml --group dev -o requirements.lock

.venv/runnable: pyproject.toml requirements.lock
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint requirements.lock --editable .
	touch $@

.venv/installed: .venv/runnable
	$(BIN)/python -m pip install --quiet --requirement requirements.lock
	touch $@

.venv-oldest/installed: .venv/installed
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv-oldest
	$(BIN)/uv pip install --quiet --python .venv-oldest --resolution lowest-direct --editable '.[dask,mpi]'
	$(BIN)/uv pip install --quiet --python .venv-oldest --group dev
	touch $@

# Needs micromamba. h5py and numcodecs have no wheels for this Python, so it also needs a C compiler and HDF5's headers.
.venv-newest/installed: .venv/installed
	rm -rf .venv-newest .venv-newest-python
	micromamba create --quiet --yes --prefix "$(CURDIR)/.venv-newest-python" --channel conda-forge python=$(NEWEST_PYTHON)
	$(BIN)/uv venv --quiet --python .venv-newest-python/bin/python .venv-newest
	CFLAGS='-O0 -g0' $(BIN)/uv pip install --quiet --python .venv-newest/bin/python \
		--requirements requirements.lock --editable .
	touch $@
