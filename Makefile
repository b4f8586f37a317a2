PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Between them these use every library. `make test-oldest OLDEST_TESTS=tests` runs all.
OLDEST_TESTS ?= tests/calibration tests/capture tests/instruments tests/released tests/report \
	tests/tables tests/web/test_file_routes.py

.PHONY: demo test test-slow test-realtime test-oldest faults lint bench bench-long

demo: $(VENV)/.run
	$(BIN)/analyser demo

# Many tests wait on real sockets, so there are more workers than a small machine has cores.
test test-slow test-realtime: export OPENBLAS_NUM_THREADS = 1
test test-slow test-realtime: export OPENCV_FOR_THREADS_NUM = 1
# Otherwise glibc gives every large array back to the system, and each frame faults its pages in.
test test-slow faults: export MALLOC_MMAP_THRESHOLD_ = 1000000000
test test-slow faults: export MALLOC_TRIM_THRESHOLD_ = 1000000000
test: $(VENV)/.compiled
	$(BIN)/pytest --numprocesses 3 --dist worksteal -m 'not slow and not realtime and not live'

test-slow: $(VENV)/.compiled
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m slow

test-realtime: $(VENV)/.compiled
	$(BIN)/pytest --numprocesses 3 --dist worksteal -m 'realtime and not live'
	$(BIN)/pytest -m live

# The declared minimum of each library must install with no compiler, and work.
test-oldest: export OPENBLAS_NUM_THREADS = 1
test-oldest:
	$(MAKE) VENV=.venv-oldest .venv-oldest/.oldest
	NUMBA_CACHE_DIR=.venv-oldest/kernels .venv-oldest/bin/pytest -p no:cacheprovider \
		-m 'not slow and not realtime and not live' $(OLDEST_TESTS)

$(VENV)/.oldest: pyproject.toml | $(BIN)/pip
	$(BIN)/python tests/oldest.py >$(VENV)/constraints.txt
	$(BIN)/pip install --quiet --no-compile --only-binary :all: \
		--constraint $(VENV)/constraints.txt --editable '.[dev]'
	touch $@

faults: export OPENBLAS_NUM_THREADS = 1
faults: $(VENV)/.run
	$(BIN)/python benchmarks/faults.py brief
	$(BIN)/python benchmarks/hosts.py brief

lint: $(VENV)/.develop
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The peers hold NumPy back, so they get an environment of their own.
bench bench-long:
	$(MAKE) VENV=.venv-bench .venv-bench/.bench
	.venv-bench/bin/python benchmarks/run.py $(if $(findstring long,$@),--long)

$(VENV)/.bench: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[bench]'
	touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "analyser needs Python 3.11 or later. Name one: make PYTHON=python3.12"; exit 2; }
	$(PYTHON) -m venv $(VENV)

# Compiling every module of every library would double the wait; Python compiles what it uses.
$(VENV)/.run: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable .
	touch $@

$(VENV)/.develop: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable '.[dev]'
	touch $@ $(VENV)/.run

# Otherwise each of the tests' workers would compile the same kernels for itself.
$(VENV)/.compiled: $(VENV)/.develop
	$(BIN)/python -c 'from analyser import Operator; from analyser.core.kernels import load_kernels; \
		load_kernels(Operator(), "analyser.audio", "analyser.picture.judging.judge", "analyser.simulator.camera")'
	touch $@
