# `make test-ports`: other compilers, processors, systems and versions. Each is a goal too.
# On Debian: apt-get install clang libomp-dev g++-aarch64-linux-gnu qemu-user \
#   g++-mingw-w64-x86-64-posix wine wine64

# The newest Python for which all that the tests need has wheels.
NEWEST_PYTHON ?= python3.14
PORT_FLAGS ?= -O1

CPP_PORTS := test-clang test-aarch64 test-mingw
.PHONY: test-ports $(CPP_PORTS) test-newest test-oldest

test-ports: $(CPP_PORTS) test-newest test-oldest

test-clang: COMPILER := clang++

test-aarch64: COMPILER := aarch64-linux-gnu-g++
test-aarch64: CROSS := -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_CROSSCOMPILING_EMULATOR=qemu-aarch64
test-aarch64: export QEMU_LD_PREFIX := /usr/aarch64-linux-gnu

test-mingw: COMPILER := x86_64-w64-mingw32-g++-posix
test-mingw: CROSS := -DCMAKE_SYSTEM_NAME=Windows -DCMAKE_CROSSCOMPILING_EMULATOR=wine
test-mingw: export WINEPREFIX := $(CURDIR)/build/wine
test-mingw: export WINEDEBUG := -all
# Where the compiler keeps its DLLs.
test-mingw: export WINEPATH = $(dir $(shell $(COMPILER) -print-libgcc-file-name));/usr/x86_64-w64-mingw32/lib

$(CPP_PORTS): test-%: $(VENV)/tools
	$(CONFIGURE) -B build/$* -DCOMPGRAPH_TESTS=ON -DCMAKE_CXX_COMPILER=$(COMPILER) $(CROSS) \
		-DCMAKE_CXX_FLAGS='$(PORT_FLAGS)' -DCMAKE_REQUIRE_FIND_PACKAGE_OpenMP=ON
	$(BIN)/cmake --build build/$* --target native
	$(BIN)/ctest --test-dir build/$* --tests-regex native --no-tests=error --output-on-failure

test-newest:
	$(SUBMAKE) test-python VENV=build/newest PYTHON='$(NEWEST_PYTHON)'

# Every requirement at its lower bound, the build's too. Needs Python 3.11.
# The tiff extra needs a newer NumPy than the package does, so the filters run again on the oldest.
test-oldest:
	$(SUBMAKE) test-python VENV=build/oldest OLDEST=1
	build/oldest/bin/pip install --quiet --no-deps --upgrade --target build/oldest/bare \
		$$(build/oldest/bin/python tools/requirements.py --oldest demo | grep numpy)
	PYTHONPATH=$(CURDIR)/build/oldest/bare build/oldest/bin/pytest --numprocesses=$(JOBS) \
		$(addprefix tests/python/,graph filters orders labels objects)
