# Everything is installed into .venv and built into build/. `make clean` removes both.

PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
export PATH := $(BIN):$(PATH)
# Ninja cannot use this make's job server; and pip leaves the bytecode to the first import.
unexport MAKEFLAGS PYTHONDONTWRITEBYTECODE

JOBS := $(shell getconf _NPROCESSORS_ONLN)
SOURCES := pyproject.toml CMakeLists.txt \
	$(shell find cpp python -type f ! -name '*.pyc' ! -name '*.so')
CPP_FILES := $(shell find cpp tests bench -name '*.cpp' -o -name '*.hpp')
CONFIGURE := cmake -S . -G Ninja -DCMAKE_EXPORT_COMPILE_COMMANDS=ON
# With SANITIZE=1, the C++ tests run under the address and undefined-behaviour sanitizers.
SANITIZE ?= 0
# The viewer's tests open a real window.
SCREEN := $(if $(shell command -v xvfb-run),xvfb-run -a -s "-screen 0 1600x1000x24")

.PHONY: demo wheel test test-python test-cpp test-installs lint bench clean
.SECONDARY:

demo: .venv/extra-demo
	compgraph demo demo

wheel: .venv/installed

test: test-cpp test-python

test-python: .venv/extra-test
	$(SCREEN) pytest --numprocesses=$(JOBS) --dist=worksteal

test-cpp: .venv/tools
	$(CONFIGURE) -B build/tests -DCOMPGRAPH_TESTS=ON -DCOMPGRAPH_SANITIZE=$(SANITIZE)
	cmake --build build/tests --parallel $(JOBS)
	ctest --test-dir build/tests --parallel $(JOBS) --output-on-failure

# The wheel made from the sdist, and the committed tree, in new environments outside the checkout.
test-installs: .venv/extra-demo
	tests/install/check.sh

# Needs google-benchmark too. clang-tidy runs without OpenMP, whose header it lacks.
lint: .venv/extra-lint
	ruff check
	ruff format --check
	mypy
	clang-format --dry-run --Werror $(CPP_FILES)
	$(CONFIGURE) -B build/lint -DCOMPGRAPH_PYTHON=ON -DCOMPGRAPH_TESTS=ON -DCOMPGRAPH_BENCHMARKS=ON \
		-DCOMPGRAPH_OPENMP=OFF -DPython_EXECUTABLE=$(BIN)/python
	ls build/lint/*/*/CMakeFiles/_core.dir/Unity/*.cxx \
		build/lint/*/*/CMakeFiles/native.dir/Unity/*.cxx bench/kernels/*.cpp \
		| xargs -P $(JOBS) -n 1 clang-tidy --quiet -p build/lint

# Rewrites docs/benchmarks.md. Needs google-benchmark (Debian: libbenchmark-dev) and idle cores.
bench: .venv/extra-bench
	$(CONFIGURE) -B build/bench -DCOMPGRAPH_BENCHMARKS=ON -DCMAKE_BUILD_TYPE=Release
	cmake --build build/bench
	python bench/run.py $(ONLY)

clean:
	rm -rf .venv build dist demo

.venv/tools:
	$(PYTHON) -m venv .venv
	$(PIP) install --no-compile build cmake ninja pybind11 scikit-build-core
	touch $@

# pip builds the wheel from the sdist, as it would for a user, so a missing file is noticed.
.venv/installed: .venv/tools $(SOURCES)
	rm -rf dist
	$(BIN)/python -m build --sdist --no-isolation
	$(PIP) wheel --no-deps --no-cache-dir --wheel-dir dist dist/*.tar.gz
	$(PIP) install --force-reinstall --no-deps dist/*.whl
	touch $@

.venv/extra-%: .venv/installed
	$(PIP) install --no-compile "$$(ls dist/*.whl)[$*]"
	touch $@
