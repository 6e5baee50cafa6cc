# `make test-platforms` and its parts, which docs/platforms.md describes. The Makefile includes this.

# The longest go first.
PLATFORM_TESTS := test-windows-python test-arm-python test-oldest test-newest \
	test-arm test-windows test-musl test-macos
.PHONY: test-platforms $(PLATFORM_TESTS) arm-tools windows-tools

test-platforms:
	@$(MAKE) --no-print-directory --keep-going --output-sync --jobs $(shell nproc) $(PLATFORM_TESTS)
	@echo "All platforms passed."

# The C files that Cython writes while the wheel is built, which are the same for every platform.
MODULES := $(patsubst %.pyx,%,$(shell find spencer -name '*.pyx')) spencer/_cython_runtime
MODULE_FLAGS := -ffp-contract=off -DPy_LIMITED_API=0x030B0000 -Icsrc -Icsrc/include
PYTHON_HEADERS = $$($(BIN)/python -c "import sysconfig; print(sysconfig.get_path('include'))")
build/cython/%.c: build/python/wheel/ready ;

# The C library

ZIG := ZIG_GLOBAL_CACHE_DIR=build/zig ZIG_LOCAL_CACHE_DIR=build/zig $(BIN)/python -m ziglang cc
# Debian's MinGW is set up for the old msvcrt.dll, but MSVC and Python use the Universal CRT. Outside
# strict C its headers also take the plain names that Microsoft's take, such as OVERFLOW and y1.
MINGW := x86_64-w64-mingw32-gcc -specs=build/windows/ucrt.specs -D_UCRT -std=gnu11
export WINEPREFIX := $(CURDIR)/build/wine
export WINEDEBUG := -all

COMPILE_arm := aarch64-linux-gnu-gcc $(C_FLAGS) -O3 -static
COMPILE_windows := $(MINGW) $(filter-out -std=%,$(C_FLAGS)) -O3 -DSPENCER_BUILDING_SHARED
COMPILE_musl := $(ZIG) -target $(shell uname -m)-linux-musl $(C_FLAGS) -O2 -g0
RUN_arm := qemu-aarch64
RUN_windows := wine
$(eval $(call c_tests,arm,arm-tools))
$(eval $(call c_tests,windows,build/windows/ucrt.specs build/wine/system.reg,.exe))
$(eval $(call c_tests,musl,.venv/platforms-tools))

# The digests that the tests printed must be those of this machine.
same_digests = for found in $(filter build/$1/%.default build/$1/%.portable,$^); do \
	diff --strip-trailing-cr $$found build/address/$$(basename $${found%.*}).default || exit; done
digests = $(foreach group,$2,build/$1/$(group).portable build/$1/$(group).default build/address/$(group).default)

# Emulation is too slow for the other two groups.
test-arm: $(call digests,arm,results)
	@$(call same_digests,arm)

# Clang, with another C library's qsort, pow and log: the nearest to macOS that runs here.
test-musl: $(call digests,musl,results threads)
	@$(call same_digests,musl)

test-windows: $(call digests,windows,results threads) build/windows/embed.exe build/address/embed
	@$(call same_digests,windows)
	@wine build/windows/embed.exe > build/windows/embed.txt
	@build/address/embed | diff --strip-trailing-cr - build/windows/embed.txt

build/windows/spencer.dll: $(LIBRARY_FILES:%.c=build/windows/%.o)
	@$(COMPILE_windows) -shared $^ -o $@
build/windows/embed.exe: examples/embed.c build/windows/spencer.dll
	@$(MINGW) -Icsrc/include $^ -o $@
build/address/embed: build/address/examples/embed.o $(LIBRARY_FILES:%.c=build/address/%.o)
	@$(COMPILE_address) $^ -lm -pthread -o $@
build/arm/instructions: build/arm/benchmarks/instructions.o $(LIBRARY_FILES:%.c=build/arm/%.o)
	@$(COMPILE_arm) $^ -lm -pthread -o $@

# Links the library, the example and the Python modules for one processor. Nothing here can run them.
define macos
COMPILE_$1 := $$(ZIG) -target $1 $$(C_FLAGS) -O1 -g0 -fvisibility=hidden -DSPENCER_BUILDING_SHARED
build/$1/%.o: %.c $$(C_HEADERS) | .venv/platforms-tools
	@mkdir -p $$(@D)
	@$$(COMPILE_$1) -c $$< -o $$@
build/$1/libspencer.dylib: $$(LIBRARY_FILES:%.c=build/$1/%.o)
	@$$(COMPILE_$1) -shared $$^ -o $$@
build/$1/embed: build/$1/examples/embed.o build/$1/libspencer.dylib
	@$$(COMPILE_$1) $$^ -o $$@
build/$1/%.so: build/cython/%.c $$(LIBRARY_FILES:%.c=build/$1/%.o)
	@mkdir -p $$(@D)
	@$$(ZIG) -target $1 $$(MODULE_FLAGS) -Wno-incompatible-pointer-types-discards-qualifiers -O0 -fno-sanitize=all -g0 -I$$(PYTHON_HEADERS) -shared \
		-Wl,-undefined,dynamic_lookup $$^ -o $$@
test-macos: build/$1/embed $$(MODULES:%=build/$1/%.so)
endef
$(eval $(call macos,aarch64-macos))
$(eval $(call macos,x86_64-macos))

# The Python package. Each folder under build/python/ holds an interpreter and its packages.

HERE := tests/platforms
WHEEL := $(BIN)/pip wheel --quiet --no-deps .
INSTALL := install --quiet --no-compile --no-warn-conflicts --root-user-action ignore \
	--upgrade --only-binary :all: --target
PACKAGES := usr/lib/python3/dist-packages
# Each lower bound as a pin. Later releases of pyparsing warn about the oldest matplotlib.
OLDEST := $$(sed 's/>=/==/' build/python/requirements.txt) 'pyparsing<3.3'
# The last Debian with the oldest Python that spencer supports.
OLD_DEBIAN := bookworm
OLD_PYTHON := 3.11
ARM_ROOT := $(CURDIR)/build/python/arm
FOR_ARM := --python-version $(OLD_PYTHON) \
	$(foreach system,manylinux_2_28 manylinux2014 linux,--platform $(system)_aarch64)
FOR_WINDOWS := --python-version $(OLD_PYTHON) --platform win_amd64
WINDOWS_SITE := build/python/windows/Lib/site-packages

# Touched only if it changes. The tests of embedding are left out, and so are their tools.
build/python/requirements.txt: pyproject.toml | $(BIN)/pip
	@mkdir -p $(@D)
	@$(call requirements,own['dependencies'] + own['optional-dependencies']['test']) | grep -vE '^(cmake|Cython)' > $@.new
	@cmp -s $@.new $@ || cp $@.new $@
build/python/oldest/ready: build/python/requirements.txt | .venv/platforms-tools
	@$(HERE)/linux-python.sh $(@D) amd64 $(OLD_DEBIAN)
	@$(BIN)/pip --python $(@D)/usr/bin/python $(INSTALL) $(@D)/$(PACKAGES) $(OLDEST)
	@touch $@
build/python/newest/ready: build/python/requirements.txt | .venv/platforms-tools
	@$(HERE)/linux-python.sh $(@D) amd64 testing
	@$(BIN)/pip --python $(@D)/usr/bin/python $(INSTALL) $(@D)/$(PACKAGES) -r $<
	@touch $@
build/python/arm/ready: | .venv/platforms-tools arm-tools
	@$(HERE)/linux-python.sh $(@D) arm64 $(OLD_DEBIAN)
	@$(BIN)/pip $(INSTALL) $(@D)/$(PACKAGES) $(FOR_ARM) numpy scipy pytest
	@touch $@
# NumPy 1 is the one whose default integer has 32 bits there. pip does not see what Windows adds.
build/python/windows/ready: build/python/requirements.txt $(HERE)/windows/assemble-python.sh \
		| build/python/oldest/ready build/windows/ucrt.specs
	@CC="$(MINGW)" PIP=$(BIN)/pip $(HERE)/windows/assemble-python.sh $(@D) build/python/oldest $(OLD_PYTHON)
	@$(BIN)/pip $(INSTALL) $(WINDOWS_SITE) $(FOR_WINDOWS) $(OLDEST) colorama tzdata
	@# Under Wine, Polars does not load and Dask's cluster does not start. Their tests then skip.
	@rm -r $(WINDOWS_SITE)/polars* $(WINDOWS_SITE)/distributed*
	@touch $@

build/python/wheel/ready: $(SOURCES) | .venv/platforms-tools
	@rm -rf $(@D)
	@$(WHEEL) --wheel-dir $(@D)
	@touch $@
# After the other wheel, since both builds write Cython's output to one place.
build/python/arm-wheel/ready: build/python/wheel/ready build/python/arm/ready
	@rm -rf $(@D)
	@CC=aarch64-linux-gnu-gcc LDSHARED="aarch64-linux-gnu-gcc -shared" AR=aarch64-linux-gnu-ar \
		CPPFLAGS="-I$(ARM_ROOT)/usr/include/python$(OLD_PYTHON) -idirafter $(ARM_ROOT)/usr/include" \
		_PYTHON_HOST_PLATFORM=linux-aarch64 $(WHEEL) --wheel-dir $(@D)
	@touch $@

# That wheel's modules, compiled again for Windows.
build/windows/libspencer.a: $(LIBRARY_FILES:%.c=build/windows/%.o)
	@rm -f $@
	@x86_64-w64-mingw32-ar rcs $@ $^
build/windows/%.pyd: build/cython/%.c build/windows/libspencer.a build/python/windows/ready
	@mkdir -p $(@D)
	@$(MINGW) $(MODULE_FLAGS) -w -O1 -Ibuild/python/windows/include -shared $< build/windows/libspencer.a \
		build/python/windows/python$(subst .,,$(OLD_PYTHON)).dll -o $@
build/python/windows/spencer: build/python/wheel/ready $(MODULES:%=build/windows/%.pyd)
	@$(BIN)/pip $(INSTALL) $(WINDOWS_SITE) --no-deps build/python/wheel/*.whl
	@cd build/windows && cp --parents $(MODULES:%=%.pyd) $(CURDIR)/$(WINDOWS_SITE)
	@touch $@
build/python/arm/spencer: build/python/arm-wheel/ready
	@$(BIN)/pip $(INSTALL) $(@D)/$(PACKAGES) $(FOR_ARM) --no-deps build/python/arm-wheel/*.whl
	@touch $@
build/python/%/spencer: build/python/wheel/ready build/python/%/ready
	@$(BIN)/pip --python $(@D)/usr/bin/python $(INSTALL) $(@D)/$(PACKAGES) --no-deps build/python/wheel/*.whl
	@touch $@

# Without -P, Python would import the unbuilt spencer/ folder.
PYTHON_oldest := build/python/oldest/usr/bin/python -P
PYTHON_newest := build/python/newest/usr/bin/python -P
PYTHON_arm := build/python/arm/usr/bin/python -P
PYTHON_windows := $(HERE)/windows/python.sh build/python/windows/python.exe -P
# The tests of embedding would run this machine's compiler against another platform's library.
TESTS := tests --ignore tests/test_embedding.py
# Emulation is too slow for more.
QUICK_TESTS := tests/cli/test_cli.py tests/coloring/test_solve.py tests/coloring/test_walk.py \
	tests/files/test_read.py tests/jss/test_jss_sum_tree.py tests/reports/test_table.py

build/python/%/digests.txt: build/python/%/spencer $(HERE)/digests.py
	@OPENBLAS_NUM_THREADS=1 $(PYTHON_$*) $(HERE)/digests.py > $@.new
	@mv $@.new $@
# Arguments: the folder, and its tests. Seeded results must be those of the oldest versions.
define python_tests
	@diff --strip-trailing-cr build/python/$1/digests.txt build/python/oldest/digests.txt
	OPENBLAS_NUM_THREADS=1 $(PYTHON_$1) -m pytest -q --tb=short -p no:cacheprovider $2
endef
test-oldest test-newest test-arm-python test-windows-python: build/python/oldest/digests.txt
test-oldest test-newest: test-%: build/python/%/digests.txt
	$(call python_tests,$*,$(TESTS))
test-arm-python: build/python/arm/digests.txt
	$(call python_tests,arm,$(QUICK_TESTS))
test-windows-python: build/python/windows/digests.txt
	$(call python_tests,windows,$(TESTS))

# Tools from Debian

can_compile = echo '\#include <stdio.h>' | $1 -E -
arm-tools:
	@{ command -v $(RUN_arm) && $(call can_compile,$(COMPILE_arm)); } > /dev/null 2>&1 || \
		$(call install,gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user)
windows-tools:
	@{ command -v wine && $(call can_compile,$(firstword $(MINGW))); } > /dev/null 2>&1 || \
		$(call install,gcc-mingw-w64-x86-64 wine wine64)
# One C test starts a thread of its own, with pthreads.
build/windows/ucrt.specs: | windows-tools
	@mkdir -p $(@D)
	@cp $$($(firstword $(MINGW)) -print-file-name=libwinpthread-1.dll) $(@D)
	@$(firstword $(MINGW)) -dumpspecs | sed s/-lmsvcrt/-lucrt/ > $@
# Without Mono and Gecko, which Wine would offer to download. It saves the registry as it stops.
build/wine/system.reg: | windows-tools
	@mkdir -p $(@D)
	@WINEDLLOVERRIDES=mscoree,mshtml= wine wineboot --init > build/wine.log 2>&1
	@wineserver --wait
