PYTHON ?= python3
BIN := .venv/bin
SOURCES := pyproject.toml setup.py $(shell find csrc spencer -type f ! -name '*.pyc' ! -name '*.so')

.PHONY: demo test test-c test-checked lint docs benchmarks browser-tools always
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
	@# An sdist has no workflows.
	$(foreach file,$(wildcard .github/workflows/*.yml),$(BIN)/check-jsonschema --builtin-schema vendor.github-workflows $(file))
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
requirements = $(BIN)/python -c "import tomllib; own = tomllib.load(open('$<', 'rb'))['project']; print(*$1, sep='\n')"
.venv/%-tools: pyproject.toml | $(BIN)/pip
	$(call requirements,own['optional-dependencies']['$*']) > $@.txt
	$(BIN)/pip install --quiet --no-compile -r $@.txt
	touch $@

# The C tests need a linker with --wrap. Each folder under build/ is named for its sanitizers or platform.
LIBRARY_FILES := $(shell find csrc -name '*.c')
C_FILES := $(LIBRARY_FILES) $(wildcard tests/c/*.c)
C_HEADERS := $(shell find csrc tests/c -name '*.h')
# MSVC has no arrays of variable length.
C_FLAGS := -std=c11 -Wall -Wextra -pedantic -Wvla -Werror -Wno-missing-field-initializers -ffp-contract=off -Icsrc -Icsrc/include
SANITIZED := -O1 -g1 -DSPENCER_NO_FORCED_INLINE -fno-sanitize-recover=all
COMPILE_address := $(CC) $(C_FLAGS) $(SANITIZED) -fsanitize=address,undefined,float-cast-overflow
COMPILE_thread := $(CC) $(C_FLAGS) $(SANITIZED) -fsanitize=thread
# The portable kernels are slow to compile. Marking the scope of each of their vectors doubles that,
# and the thread test does not run them where there are others.
build/address/csrc/kernels/kernels_portable.o: OWN_FLAGS := -fno-sanitize-address-use-after-scope
build/thread/csrc/kernels/kernels_portable.o: OWN_FLAGS := -O0

# A test program prints digests of its results, which must not depend on the kernels.
# Arguments: the folder, the tools that it needs, and the ending of a program's name.
define c_tests
build/$1/%.o: %.c $$(C_HEADERS) | $2
	@mkdir -p $$(@D)
	@$$(COMPILE_$1) $$(OWN_FLAGS) -c $$< -o $$@
build/$1/test$3: $$(C_FILES:%.c=build/$1/%.o)
	@$$(COMPILE_$1) $$^ -Wl,--wrap=calloc,--wrap=free -lm -pthread -o $$@
build/$1/%.default: build/$1/test$3 always
	@env -u SPENCER_KERNELS $$(RUN_$1) $$< $$* > $$@
build/$1/%.portable: build/$1/test$3 always
	@SPENCER_KERNELS=portable $$(RUN_$1) $$< $$* > $$@
endef
$(eval $(call c_tests,address))
$(eval $(call c_tests,thread))

# The longest go first.
C_GROUPS := allocations threads results
test-c: $(foreach kernels,portable default,$(C_GROUPS:%=build/address/%.$(kernels))) build/thread/threads.default
	for group in $(C_GROUPS); do diff build/address/$$group.default build/address/$$group.portable || exit; done
	diff build/address/threads.default build/thread/threads.default

APT := $(if $(filter 0,$(shell id -u)),,sudo) env DEBIAN_FRONTEND=noninteractive apt-get -qq
# The lock makes one installation wait for the other.
install = flock Makefile sh -c '$(APT) update && $(APT) install --no-install-recommends $1'
# The test of the report's page skips without a browser.
browser-tools:
	@command -v chromium > /dev/null || $(call install,chromium fonts-dejavu-core)

include tests/platforms/platforms.mk
