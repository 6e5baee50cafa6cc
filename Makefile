PYTHON ?= python3
BIN := .venv/bin
SOURCES := pyproject.toml setup.py $(shell find csrc spencer -type f ! -name '*.pyc' ! -name '*.so')

.PHONY: demo test test-c test-arm test-checked lint benchmarks arm-tools always
.SECONDARY:

demo: .venv/installed
	$(BIN)/spencer demo

# Not `python -m pytest`, which would import the unbuilt spencer/ folder.
test: .venv/installed .venv/test-tools
	$(BIN)/pytest

# Tests that reach every Cython module, on a build with bounds checks. The whole suite would take
# minutes more.
CHECKED_TESTS := jss files reports groups/test_split_constraints.py coloring/test_walk.py
test-checked: .venv/installed .venv/test-tools
	SPENCER_BOUNDS_CHECKS=1 $(BIN)/pip install --quiet --no-deps --upgrade --target build/checked .
	PYTHONPATH=build/checked $(BIN)/pytest -q -p no:cacheprovider $(CHECKED_TESTS:%=tests/%)

lint: .venv/installed .venv/test-tools .venv/lint-tools
	$(BIN)/ruff check .
	$(BIN)/mypy
	@# cython-lint finds pycodestyle by the path.
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/cython-lint --max-line-length 100 \
		$(shell find spencer examples -name '*.pyx' -o -name '*.pxd' -o -name '*.pxi')

benchmarks: .venv/installed .venv/benchmarks-tools
	$(BIN)/python benchmarks/run.py

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: $(SOURCES) | $(BIN)/pip
	$(BIN)/pip install --quiet $(INSTALL_FLAGS) .
	touch $@

# Installs one extra's packages without building the project again. Few of their modules are ever
# imported, so Python compiles those as it meets them.
unexport PYTHONDONTWRITEBYTECODE
.venv/%-tools: pyproject.toml | $(BIN)/pip
	$(BIN)/python -c "import tomllib; print(*tomllib.load(open('$<', 'rb'))['project']['optional-dependencies']['$*'], sep='\n')" > $@.txt
	$(BIN)/pip install --quiet --no-compile -r $@.txt
	touch $@

# The C tests need Linux, for --wrap. Each folder under build/ is named for its sanitizers or processor.
LIBRARY_FILES := $(shell find csrc -name '*.c')
C_FILES := $(LIBRARY_FILES) $(wildcard tests/c/*.c)
C_HEADERS := $(shell find csrc tests/c -name '*.h')
C_FLAGS := -std=c11 -Wall -Wextra -pedantic -Werror -Wno-missing-field-initializers -ffp-contract=off -Icsrc -Icsrc/include
SANITIZED := -O1 -g1 -DSPENCER_NO_FORCED_INLINE -fno-sanitize-recover=all
COMPILE_address := $(CC) $(C_FLAGS) $(SANITIZED) -fsanitize=address,undefined,float-cast-overflow
COMPILE_thread := $(CC) $(C_FLAGS) $(SANITIZED) -fsanitize=thread
COMPILE_arm := aarch64-linux-gnu-gcc $(C_FLAGS) -O3 -static
RUN_arm := qemu-aarch64
# The portable kernels are slow to compile. Marking the scope of each of their vectors doubles that,
# and the thread and ARM tests do not run them where there are others.
build/address/csrc/kernels/kernels_portable.o: OWN_FLAGS := -fno-sanitize-address-use-after-scope
build/thread/csrc/kernels/kernels_portable.o build/arm/csrc/kernels/kernels_portable.o: OWN_FLAGS := -O0

# A test program prints digests of its results, which must not depend on the kernels.
define c_tests
build/$1/%.o: %.c $$(C_HEADERS) | $2
	@mkdir -p $$(@D)
	@$$(COMPILE_$1) $$(OWN_FLAGS) -c $$< -o $$@
build/$1/test: $$(C_FILES:%.c=build/$1/%.o)
	@$$(COMPILE_$1) $$^ -Wl,--wrap=calloc,--wrap=free -lm -pthread -o $$@
build/$1/%.default: build/$1/test always
	@env -u SPENCER_KERNELS $$(RUN_$1) $$< $$* > $$@
build/$1/%.portable: build/$1/test always
	@SPENCER_KERNELS=portable $$(RUN_$1) $$< $$* > $$@
endef
$(eval $(call c_tests,address))
$(eval $(call c_tests,thread))
$(eval $(call c_tests,arm,arm-tools))

# Kernels take no memory and start no threads, so those two groups run on one path. The longest go first.
test-c: build/address/results.portable build/address/allocations.default build/thread/threads.default \
		build/address/results.default build/address/threads.default
	diff build/address/results.default build/address/results.portable
	diff build/address/threads.default build/thread/threads.default

# Emulation is too slow for the other two groups.
test-arm: build/arm/results.default build/address/results.default
	diff build/arm/results.default build/address/results.default

build/arm/optimized.o: csrc/kernels/kernels_portable.c $(C_HEADERS) | arm-tools
	@mkdir -p $(@D)
	@$(COMPILE_arm) -c $< -o $@
build/arm/instructions: build/arm/benchmarks/instructions.o build/arm/optimized.o \
		$(filter-out %/kernels_portable.o,$(LIBRARY_FILES:%.c=build/arm/%.o))
	@$(COMPILE_arm) $^ -lm -pthread -o $@

APT := $(if $(filter 0,$(shell id -u)),,sudo) env DEBIAN_FRONTEND=noninteractive apt-get -qq
arm-tools:
	@{ command -v $(RUN_arm) && echo '#include <stdio.h>' | $(COMPILE_arm) -E -; } > /dev/null 2>&1 || \
		{ $(APT) update && $(APT) install --no-install-recommends gcc-aarch64-linux-gnu \
			libc6-dev-arm64-cross qemu-user; }
