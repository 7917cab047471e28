# Each target sets up what it needs in $(VENV). docs/building.md describes them.

PYTHON ?= python3
VENV ?= .venv
BUILD ?= build
# Passed on to pytest, as in `make test ARGS="-k resample"`.
ARGS ?=
WERROR ?= false
NATIVE_TESTS ?= false
FUZZ_SECONDS ?= 600

BIN := $(VENV)/bin
export PATH := $(abspath $(BIN)):$(PATH)
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
PYTEST := $(BIN)/python -m pytest

# The folders are listed too, so that deleting a file counts as a change.
SOURCES := pyproject.toml meson.build meson.options \
	$(shell find csrc src -name __pycache__ -prune -o ! -name '*.so' -print)
CYTHON_SOURCES := $(filter %.pyx %.pxd %.pxi,$(SOURCES))
KERNEL_TESTS := tests/engine tests/filtering tests/resampling tests/streams tests/correlation \
	tests/images $(wildcard tests/compat/test_ndimage.py tests/compat/test_two_axes.py)

.PHONY: help demo test bench lint format docs test-scipy test-clients fuzz sanitize wheel \
	check-wheel check-versions check-source check-old-cpus check-aarch64 check-neon check-clang \
	check-windows check-macos check-musl check-free-threaded clean
.NOTPARALLEL:

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "%-21s%s\n", $$1, $$2 }' Makefile

demo: $(VENV)/has-firlane ## Build, then filter a signal and show the speed
	$(BIN)/firlane demo

test: $(VENV)/has-extra-test ## Run the tests
	$(PYTEST) -n auto --dist loadfile -ra $(ARGS)

bench: $(VENV)/has-extra-bench ## Time firlane against its peers, and print the ratios
	$(PYTEST) bench $(ARGS)

ifeq ($(shell uname -m),x86_64)
WIDER_VECTORS := -march=haswell -march=skylake-avx512
endif
CHECK_CXX := $(CXX) -std=c++17 -fsyntax-only -Wall -Wextra -Werror -Icsrc
# These are compiled once for each instruction set and sample type. They include no C++ header,
# because Microsoft's refuse any clang that is older than they are.
KERNEL_SOURCES := $(addprefix csrc/,kernels.cpp layout.cpp resampling.cpp stencil.cpp)

lint: $(VENV)/has-group-lint ## Check the Python, Cython and C++ without running them
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $(CYTHON_SOURCES)
	$(BIN)/mypy
	PYTHONPATH=src $(BIN)/lint-imports --no-cache
	$(CHECK_CXX) $(filter-out $(KERNEL_SOURCES),$(wildcard csrc/*.cpp)) tests/native/*.cpp
	for flag in "" $(WIDER_VECTORS); do for sample in float double; do \
		$(CHECK_CXX) -nostdinc++ $$flag -DFL_SAMPLE=$$sample -DFL_TABLE=table \
			$(KERNEL_SOURCES) || exit; \
	done; done

format: $(VENV)/has-group-lint ## Lay out the Python and C++
	$(BIN)/ruff format .
	$(BIN)/clang-format -i $(wildcard csrc/*.h csrc/*pp tests/native/*pp)

docs: $(VENV)/has-firlane $(VENV)/has-group-docs ## Build the manual as a site, in build/docs
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning docs build/docs
	@echo "Open build/docs/index.html"

test-scipy: $(BUILD)/local-wheel/built ## Run SciPy's own tests under the patch, on SciPy 1.17 and 1.18
	$(BIN)/python tools/check_install.py scipy $(BUILD)/local-wheel/*.whl $(ARGS)

test-clients: $(BUILD)/local-wheel/built ## Check the libraries that the patch reaches
	$(BIN)/python tools/client_install.py $(BUILD)/local-wheel/*.whl $(ARGS)

fuzz: $(VENV)/has-firlane $(VENV)/has-group-fuzz ## Fuzz the coefficient-file reader
	$(BIN)/python tools/fuzz_taps.py build/fuzz-corpus -max_total_time=$(FUZZ_SECONDS)

# At -O1 the instrumented kernels compile several times sooner than at -O3.
SANITIZE_OPTIONS := b_sanitize=address,undefined b_lundef=false optimization=1 native_tests=true \
	c_args=-g1 cpp_args=-g1

sanitize: $(VENV)/has-extra-test ## Run the kernel and stream tests under ASan and UBSan
	$(PIP) install --no-build-isolation --no-deps --upgrade --target build/sanitize-site \
		-Cbuild-dir=build/sanitize $(SANITIZE_OPTIONS:%=-Csetup-args=-D%) .
	UBSAN_OPTIONS=halt_on_error=1 build/sanitize/tests/native/check_kernels
	$(BIN)/python tools/run_sanitized.py build/sanitize-site $(KERNEL_TESTS) $(ARGS)

wheel: $(VENV)/has-group-release ## Build the last commit's sdist and audited abi3 wheel, in dist/
	rm -rf dist build/unrepaired
	$(BIN)/python -m build --outdir build/unrepaired -Csetup-args=-Dpython.allow_limited_api=true
	$(BIN)/auditwheel repair --strip -z 9 --wheel-dir dist build/unrepaired/*.whl
	mv build/unrepaired/*.tar.gz dist
	$(BIN)/abi3audit --strict --summary dist/*.whl
	$(BIN)/python tools/audit_dist.py dist/*.tar.gz dist/*.whl

check-wheel: ## Test dist/'s wheel exactly as the wheel workflow does, on Python 3.11 to 3.13
	$(PYTHON) tools/check_install.py workflow dist/*.whl

check-versions: ## Run every test on dist/'s wheel, with the oldest and newest Python and NumPy
	$(PYTHON) tools/check_install.py versions dist/*.whl $(ARGS)

check-old-cpus: ## Run dist/'s wheel on emulated processors without AVX-512, AVX2 or AVX
	$(PYTHON) tools/check_install.py old-cpus dist/*.whl

check-source: ## Install the last commit from a git URL, and as an editable clone
	$(PYTHON) tools/check_install.py source .

check-aarch64: $(VENV)/has-group-build ## Cross-compile the aarch64 wheel, and test it in QEMU
	$(BIN)/python tools/check_aarch64.py build/aarch64 $(ARGS)

NATIVE_SETUP := meson setup --reconfigure -Dpackage=false -Dnative_tests=true -Dwerror=true

check-neon: $(VENV)/has-group-build ## Cross-compile the kernels for aarch64, and check them in QEMU
	$(BIN)/$(NATIVE_SETUP) --cross-file tests/native/aarch64.ini build/neon
	$(BIN)/meson test -C build/neon

check-clang: ## Build the whole package with clang, and run the kernel checks and the tests
	CC=clang CXX=clang++ $(MAKE) test BUILD=build/clang VENV=build/clang/venv WERROR=true \
		NATIVE_TESTS=true
	build/clang/local/tests/native/check_kernels

FREE := build/free-threaded
# Part of the test extra, as pm-remez has no wheel for this Python. The manual needs all of it.
FREE_PACKAGES := pytest pytest-xdist hypothesis scipy soundfile matplotlib rich 'dask[array]'

check-free-threaded: ## Build for free-threaded Python 3.14, and run the tests with the GIL off
	test -d $(FREE)/python || micromamba create --quiet --yes --prefix $(abspath $(FREE)/python) \
		--channel conda-forge python-freethreading=3.14
	$(MAKE) $(FREE)/venv/has-firlane PYTHON=$(FREE)/python/bin/python BUILD=$(FREE) VENV=$(FREE)/venv
	$(FREE)/venv/bin/pip install --quiet $(FREE_PACKAGES)
	PATH=$(abspath $(FREE))/venv/bin:$$PATH python -m pytest -n auto --dist loadfile -ra \
		--ignore tests/test_docs.py --ignore tests/typing $(ARGS)

# $(call ZIG_SETUP,NAME) configures build/NAME from tests/native/NAME.ini.
ZIG_SETUP = $(BIN)/$(NATIVE_SETUP) --cross-file tests/native/$1.ini \
	--cross-file tests/native/zig.ini build/$1

check-windows: export WINEPREFIX := $(abspath build/wine)
check-windows: export WINEDEBUG := -all
check-windows: $(VENV)/has-group-cross ## Cross-compile the Windows wheel, and test it in Wine
	$(BIN)/python tools/check_windows.py build/windows $(ARGS)

check-musl: $(VENV)/has-group-cross ## Link the kernels with musl, and check them
	$(call ZIG_SETUP,musl)
	$(BIN)/meson test -C build/musl

check-macos: $(VENV)/has-group-cross ## Compile and link, but do not run, the kernel checks for macOS
	$(call ZIG_SETUP,macos-x86_64) && $(BIN)/meson compile -C build/macos-x86_64
	$(call ZIG_SETUP,macos-arm64) && $(BIN)/meson compile -C build/macos-arm64

clean: ## Remove the environment and all that was built
	rm -rf $(VENV) build dist

# The environment. Each has-* file records that something is installed and up to date.

$(VENV)/has-pip:
	$(PYTHON) -m venv $(VENV)
	$(PIP) install 'pip>=25.1'
	touch $@

$(VENV)/has-group-%: pyproject.toml $(VENV)/has-pip
	$(PIP) install --group $*
	touch $@

# The working tree as a wheel: abi3 like the released one, unless this Python is free-threaded.
HAS_GIL := import sysconfig; print(str(not sysconfig.get_config_var("Py_GIL_DISABLED")).lower())

$(BUILD)/local-wheel/built: $(SOURCES) $(VENV)/has-group-build
	@echo "Compiling firlane. The first time takes a few minutes."
	rm -rf $(@D)
	$(PIP) wheel --no-build-isolation --no-deps --wheel-dir $(@D) -Cbuild-dir=$(BUILD)/local \
		-Csetup-args=-Dpython.allow_limited_api=$$($(BIN)/python -c '$(HAS_GIL)') \
		-Csetup-args=-Dwerror=$(WERROR) -Csetup-args=-Dnative_tests=$(NATIVE_TESTS) .
	touch $@

$(VENV)/has-firlane: $(BUILD)/local-wheel/built
	$(PIP) install --force-reinstall --no-deps $(<D)/*.whl
	touch $@

$(VENV)/has-extra-%: pyproject.toml | $(VENV)/has-firlane
	$(PIP) install "$$(echo $(BUILD)/local-wheel/*.whl)[$*]"
	touch $@
