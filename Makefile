PYTHON ?= python3
BIN := .venv/bin
SOURCES := pyproject.toml setup.py $(shell find csrc spencer -type f ! -name '*.pyc' ! -name '*.so')

.PHONY: demo test test-c lint

demo: .venv/installed
	$(BIN)/spencer demo

# Not `python -m pytest`, which would import the unbuilt spencer/ folder.
test: .venv/installed .venv/test-tools
	$(BIN)/pytest

SANITIZERS ?= address,undefined

test-c:
	mkdir -p build
	$(CC) -std=c11 -O0 -Wall -Wextra -Werror -fsanitize=$(SANITIZERS) -fno-sanitize-recover=all \
		-Icsrc -Icsrc/include csrc/*.c tests/c/test_color.c -Wl,--wrap=calloc -lm -pthread -o build/test-c
	build/test-c
	SPENCER_KERNELS=portable build/test-c

lint: .venv/installed .venv/test-tools .venv/lint-tools
	$(BIN)/ruff check .
	$(BIN)/mypy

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
