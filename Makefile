PYTHON ?= python3
BIN := .venv/bin
SOURCES := pyproject.toml setup.py $(shell find csrc spencer -type f ! -name '*.pyc' ! -name '*.so')

.PHONY: demo test test-c test-checked lint benchmarks
.SECONDARY:

demo: .venv/installed
	$(BIN)/spencer demo

# Not `python -m pytest`, which would import the unbuilt spencer/ folder.
test: .venv/installed .venv/test-tools
	$(BIN)/pytest

# The tests that reach Cython code, on a build with bounds checks.
test-checked: .venv/installed .venv/test-tools
	SPENCER_BOUNDS_CHECKS=1 $(BIN)/pip install --quiet --no-deps --upgrade --target build/checked .
	PYTHONPATH=build/checked $(BIN)/pytest -q tests/test_jss_* tests/test_read* tests/test_split* \
		tests/test_balance.py tests/test_walk.py

lint: .venv/installed .venv/test-tools .venv/lint-tools
	$(BIN)/ruff check .
	$(BIN)/mypy
	@# cython-lint finds pycodestyle by the path.
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/cython-lint --max-line-length 100 \
		$(shell find spencer examples -name '*.pyx' -o -name '*.pxd')

benchmarks: .venv/installed .venv/benchmarks-tools
	$(BIN)/python benchmarks/run.py

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: $(SOURCES) | $(BIN)/pip
	$(BIN)/pip install --quiet .
	touch $@

# Installs one extra's packages without building the project again.
.venv/%-tools: pyproject.toml | $(BIN)/pip
	$(BIN)/python -c "import tomllib; print(*tomllib.load(open('$<', 'rb'))['project']['optional-dependencies']['$*'], sep='\n')" > $@.txt
	$(BIN)/pip install --quiet -r $@.txt
	touch $@

# The C tests need Linux, for --wrap. Each folder under build/ is named for its sanitizers.
C_FILES := $(shell find csrc tests/c -name '*.c')
C_HEADERS := $(shell find csrc tests/c -name '*.h')
C_FLAGS := -std=c11 -O1 -g1 -Wall -Wextra -pedantic -Werror -Wno-missing-field-initializers -ffp-contract=off -Icsrc -Icsrc/include \
	-DSPENCER_NO_FORCED_INLINE -fno-sanitize-recover=all
build/address/%: C_FLAGS += -fsanitize=address,undefined,float-cast-overflow
build/thread/%: C_FLAGS += -fsanitize=thread

define sanitized
build/$1/%.o: %.c $$(C_HEADERS)
	@mkdir -p $$(@D)
	@$$(CC) $$(C_FLAGS) -c $$< -o $$@
build/$1/test: $$(C_FILES:%.c=build/$1/%.o)
	@$$(CC) $$(C_FLAGS) $$^ -Wl,--wrap=calloc -lm -pthread -o $$@
endef
$(foreach name,address thread,$(eval $(call sanitized,$(name))))

test-c: build/address/test build/thread/test
	build/address/test
	SPENCER_KERNELS=portable build/address/test
	build/thread/test threads
