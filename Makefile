PYTHON ?= python3
BIN := .venv/bin
SOURCES := pyproject.toml setup.py $(shell find csrc spencer -type f ! -name '*.pyc' ! -name '*.so')

.PHONY: demo test test-c test-arm test-windows test-checked lint docs benchmarks arm-tools windows-tools browser-tools always
.SECONDARY:

demo: .venv/installed
	$(BIN)/spencer demo

# Not `python -m pytest`, which would import the unbuilt spencer/ folder.
test: .venv/installed .venv/test-tools
	$(BIN)/pytest

# The whole suite, on a build whose Cython modules check their bounds.
test-checked: .venv/installed .venv/test-tools
	SPENCER_BOUNDS_CHECKS=1 $(BIN)/pip install --quiet --no-deps --upgrade --target build/checked .
	PYTHONPATH=build/checked $(BIN)/pytest -q -p no:cacheprovider

lint: .venv/installed .venv/test-tools .venv/lint-tools
	$(BIN)/ruff check .
	$(BIN)/mypy
	@# cython-lint finds pycodestyle by the path.
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/cython-lint --max-line-length 100 \
		$(shell find spencer examples -name '*.pyx' -o -name '*.pxd' -o -name '*.pxi')

docs: .venv/installed .venv/docs-tools
	$(BIN)/sphinx-build -W --keep-going -q docs build/site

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
COMPILE_windows := x86_64-w64-mingw32-gcc $(C_FLAGS) -O1 -DSPENCER_NO_FORCED_INLINE
RUN_arm := qemu-aarch64
# The portable kernels are slow to compile. Marking the scope of each of their vectors doubles that,
# and the thread test does not run them where there are others.
build/address/csrc/kernels/kernels_portable.o: OWN_FLAGS := -fno-sanitize-address-use-after-scope
build/thread/csrc/kernels/kernels_portable.o: OWN_FLAGS := -O0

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

# The longest go first.
C_GROUPS := allocations threads results
test-c: $(foreach kernels,portable default,$(C_GROUPS:%=build/address/%.$(kernels))) build/thread/threads.default
	for group in $(C_GROUPS); do diff build/address/$$group.default build/address/$$group.portable || exit; done
	diff build/address/threads.default build/thread/threads.default

# Emulation is too slow for the other two groups.
test-arm: build/arm/results.portable build/arm/results.default build/address/results.default
	diff build/arm/results.default build/arm/results.portable
	diff build/arm/results.default build/address/results.default

build/arm/instructions: build/arm/benchmarks/instructions.o $(LIBRARY_FILES:%.c=build/arm/%.o)
	@$(COMPILE_arm) $^ -lm -pthread -o $@

# Links the library as a DLL, and the example against what that exports. Nothing is run.
test-windows: build/windows/embed.exe
build/windows/%.o: %.c $(C_HEADERS) | windows-tools
	@mkdir -p $(@D)
	@$(COMPILE_windows) -DSPENCER_BUILDING_SHARED -c $< -o $@
build/windows/spencer.dll: $(LIBRARY_FILES:%.c=build/windows/%.o)
	@$(COMPILE_windows) -shared $^ -o $@
build/windows/embed.exe: examples/embed.c build/windows/spencer.dll
	@$(COMPILE_windows) $^ -o $@

APT := $(if $(filter 0,$(shell id -u)),,sudo) env DEBIAN_FRONTEND=noninteractive apt-get -qq
# The lock makes one installation wait for the other.
install = flock Makefile sh -c '$(APT) update && $(APT) install --no-install-recommends $1'
can_compile = echo '\#include <stdio.h>' | $(COMPILE_$1) -E -
arm-tools:
	@{ command -v $(RUN_arm) && $(call can_compile,arm); } > /dev/null 2>&1 || \
		$(call install,gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user)
# The test of the report's page skips without a browser.
browser-tools:
	@command -v chromium > /dev/null || $(call install,chromium fonts-dejavu-core)
windows-tools:
	@{ $(call can_compile,windows); } > /dev/null 2>&1 || $(call install,gcc-mingw-w64-x86-64)
