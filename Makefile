# Everything is installed into .venv and built into build/. `make clean` removes both.

PYTHON ?= python3
VENV := .venv
BIN := $(abspath $(VENV))/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
export PATH := $(BIN):$(PATH)
# Ninja cannot use this make's job server; and pip leaves the bytecode to the first import.
unexport MAKEFLAGS PYTHONDONTWRITEBYTECODE
# Unlike $(MAKE) itself, this does not run under `make -n`.
SUBMAKE := $(MAKE) --no-print-directory

JOBS := $(shell getconf _NPROCESSORS_ONLN)
SOURCES := pyproject.toml CMakeLists.txt \
	$(shell find cpp python third_party ! -path '*__pycache__*' ! -name '*.so')
CPP_FILES := $(shell find cpp tests bench -name '*.cpp' -o -name '*.hpp')
CONFIGURE := $(BIN)/cmake -S . -G Ninja -DCMAKE_EXPORT_COMPILE_COMMANDS=ON
# With SANITIZE=1, the C++ tests run under the address, undefined-behaviour and thread sanitizers.
SANITIZE ?= 0
# What test-python-asan runs: by default, the tests that spend their time in the C++.
TESTS ?= $(addprefix tests/python/,filters graph labels objects orders)

# What each goal needs of pyproject.toml. One call of pip installs it for all the goals.
NEEDS_demo := demo
NEEDS_test := test
NEEDS_test-python := test
NEEDS_test-python-asan := test
NEEDS_test-installs := demo repair
NEEDS_wheel := repair
NEEDS_lint := lint
NEEDS_docs := docs
NEEDS_bench := bench
NEEDS_models := learn tiff
NEEDS := $(sort $(foreach goal,$(or $(MAKECMDGOALS),demo),$(NEEDS_$(goal))))

.PHONY: demo wheel test test-python test-python-asan test-cpp test-installs lint lint-cpp docs bench
.PHONY: models clean environment

demo: environment
	$(BIN)/compgraph demo demo

# On Linux the wheel gets its own copy of the OpenMP runtime, and a manylinux tag.
wheel: environment
	rm -rf dist
	$(BIN)/python -m build --sdist --no-isolation
ifeq ($(shell uname),Linux)
	$(BIN)/auditwheel repair --wheel-dir dist $(VENV)/wheel/*.whl
else
	cp $(VENV)/wheel/*.whl dist
endif

test: test-cpp test-python

test-python: environment
	$(BIN)/pytest --numprocesses=$(JOBS) --dist=worksteal

# Python itself is not instrumented, so the sanitizer's runtime is loaded first, and the C++ library
# with it for the sake of exceptions. Python frees little at its exit, so leaks are not reported.
test-python-asan: environment
	$(PIP) install --no-build-isolation --no-deps --upgrade --target build/asan/site . \
		-Cbuild-dir=build/asan/objects -Ccmake.define.COMPGRAPH_SANITIZE=ON -Cinstall.strip=false
	PYTHONPATH=$(abspath build/asan/site) ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 \
		LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
		$(BIN)/pytest --capture=sys $(TESTS)

test-cpp: $(VENV)/tools
	$(CONFIGURE) -B build/tests -DCOMPGRAPH_TESTS=ON -DCOMPGRAPH_SANITIZE=$(SANITIZE)
	$(BIN)/cmake --build build/tests --parallel $(JOBS)
	$(BIN)/ctest --test-dir build/tests --parallel $(JOBS) --output-on-failure

test-installs: wheel
	tests/install/check.sh

lint: environment lint-cpp
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

# Needs google-benchmark too. clang-tidy runs without OpenMP, whose header it lacks.
lint-cpp: environment
	$(BIN)/clang-format --dry-run --Werror $(CPP_FILES)
	$(CONFIGURE) -B build/lint -DCOMPGRAPH_PYTHON=ON -DCOMPGRAPH_TESTS=ON -DCOMPGRAPH_BENCHMARKS=ON \
		-DCOMPGRAPH_OPENMP=OFF -DPython_EXECUTABLE=$(BIN)/python
	ls build/lint/*/*/CMakeFiles/_core.dir/Unity/*.cxx \
		build/lint/*/*/CMakeFiles/native.dir/Unity/*.cxx bench/kernels/*.cpp \
		| xargs -P $(JOBS) -n 1 clang-tidy --quiet -p build/lint

docs: environment
	rm -rf docs/reference
	$(BIN)/sphinx-build -q -W --keep-going -b html docs build/docs

# Rewrites docs/benchmarks.md. Needs google-benchmark (Debian: libbenchmark-dev) and idle cores.
bench: environment
	$(CONFIGURE) -B build/bench -DCOMPGRAPH_BENCHMARKS=ON -DCMAKE_BUILD_TYPE=Release
	$(BIN)/cmake --build build/bench
	$(BIN)/python bench/run.py $(ONLY)

# Learns the shipped models again, from the labelled nuclei in COMPGRAPH_DATA (docs/models.md).
models: environment
	$(BIN)/python tools/nuclei.py $(ONLY)

clean:
	rm -rf .venv build dist demo docs/reference

include tests/ports.mk

# The downloads run beside the compiler.
environment: $(VENV)/tools
	@$(SUBMAKE) --silent -j2 VENV=$(VENV) NEEDS='$(NEEDS)' $(VENV)/installed $(VENV)/needs

REQUIRE = $(BIN)/python tools/requirements.py $(if $(OLDEST),--oldest) $(1) > $@.txt \
	&& $(PIP) install --no-compile --requirement $@.txt

$(VENV)/tools:
	@echo "The first run installs into $(VENV) and compiles the library, which takes a few minutes."
	@$(PYTHON) tools/check_machine.py
	@$(PYTHON) -m venv $(VENV)
	@$(call REQUIRE,build)
	@touch $@

# The objects are kept, so a change to the Python alone compiles nothing.
$(VENV)/installed: $(VENV)/tools $(SOURCES)
	@echo "Building compgraph: compiling the C++ that is new or has changed ..."
	rm -rf $(VENV)/wheel
	$(BIN)/python -m build --wheel --no-isolation --outdir $(VENV)/wheel -Cbuild-dir=$(VENV)/objects \
		> $@.log 2>&1 || { cat $@.log; exit 1; }
	$(PIP) install --no-compile --force-reinstall --no-deps $(VENV)/wheel/*.whl
	touch $@

MISSING := $(foreach name,$(NEEDS),$(shell test $(VENV)/has-$(name) -nt pyproject.toml || echo $(name)))
.PHONY: $(VENV)/needs
$(VENV)/needs:
	$(if $(strip $(MISSING)),$(call REQUIRE,$(MISSING)) && touch $(MISSING:%=$(VENV)/has-%))
