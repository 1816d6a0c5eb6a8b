# Each target sets up what it needs in $(VENV). A C++17 compiler and Python 3.10+ are enough.
PYTHON ?= python3
VENV ?= .venv
COMBINE ?= ON

export PATH := $(abspath $(VENV))/bin:$(PATH)
python := $(VENV)/bin/python
sources := pyproject.toml CMakeLists.txt $(shell find cmake cpp python -name __pycache__ -prune -o -type f -print)

.PHONY: demo test test-slow test-all bench lint docs reference clean

demo: $(VENV)/.with-plot
	$(python) examples/demo.py

# Takes the arguments that pick a tier: of the C++ tests, and of pytest.
define run_tests
	$(VENV)/bin/cmake --build build/python
	build/python/annr_tests $(1)
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(python) -m pytest -n 2 --dist worksteal $(2) $(ARGS)
endef

test: $(VENV)/.with-test-quick
	$(call run_tests,--quick,-m "not slow")

test-slow: $(VENV)/.with-test
	$(call run_tests,--slow,-m slow)

test-all: $(VENV)/.with-test
	$(call run_tests)

bench: $(VENV)/.with-bench
	$(python) -m benchmarks $(ARGS)

lint: $(VENV)/.with-lint
	.ci/lint

docs: $(VENV)/.docs-tools
	$(python) docs/site/stage.py
	$(VENV)/bin/zensical build --clean --strict

reference: $(VENV)/.with-test
	$(python) docs/site/reference.py

clean:
	rm -rf build dist $(VENV)/.with-*

$(VENV)/.tools:
	$(PYTHON) -m venv $(VENV)
	$(python) -m pip install --quiet --upgrade pip
	$(python) -m pip install --quiet build cmake ninja pybind11 scikit-build-core
	touch $@

$(VENV)/.docs-tools: $(VENV)/.tools pyproject.toml
	$(python) -m pip install --quiet --group docs
	touch $@

# An editable install with one extra. It is not isolated, so that rebuilds are incremental.
$(VENV)/.with-%: $(VENV)/.tools $(sources)
	@echo "Compiling annr and installing it in $(VENV); the first time takes a few minutes."
	@$(python) -m pip install --quiet --no-build-isolation --editable ".[$*]" \
	  -C build-dir=build/python -C cmake.define.ANNR_BUILD_TESTS=ON \
	  -C cmake.define.ANNR_COMBINE=$(COMBINE)
	@touch $@
