# Each target sets up what it needs in .venv. Only Python 3.11+ and a C compiler are required.
PYTHON ?= python3
VENV ?= .venv
export PATH := $(abspath $(VENV))/bin:$(PATH)
BIN := $(VENV)/bin
# An editable install rebuilds the kernels on import, so its build tools must stay installed.
INSTALL := $(BIN)/python -m pip install --quiet --no-build-isolation -Cbuild-dir=$(VENV)/build
ON_PLATFORMS := $(BIN)/python -m tools.platforms $(if $(TESTS),--tests="$(TESTS)")
STUBBED := $(subst /,.,$(basename $(wildcard shapehaz/_core/*.pyi shapehaz/_core/*/*.pyi)))

.PHONY: demo tools test test-slow test-sanitized lint docs figures
.PHONY: bench bench-check reproduce platforms wheel
.PRECIOUS: $(VENV)/has-%

demo: $(VENV)/has-plot
	$(BIN)/shapehaz report --example gbsg --by group --out report.html

# All that the checks need, in one install.
tools: $(VENV)/ready
	$(INSTALL) --editable '.[test,lint,docs,bench]'
	cd $(VENV) && touch has-plot has-test has-lint has-docs has-bench

test: $(VENV)/has-test
	$(BIN)/pytest -q

test-slow: $(VENV)/has-test
	$(BIN)/pytest -q -m slow

test-sanitized: $(VENV)/has-test
	$(ON_PLATFORMS) sanitized

platforms: $(VENV)/ready
	$(ON_PLATFORMS) $(PLATFORMS)

lint: $(VENV)/has-plot $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint shapehaz/_core
	$(BIN)/mypy
	$(BIN)/stubtest --mypy-config-file pyproject.toml --allowlist tools/stubtest_allowlist.txt \
	  --ignore-unused-allowlist --ignore-disjoint-bases $(STUBBED)
	MESONPY_EDITABLE_SKIP=$(abspath $(VENV))/build $(BIN)/lint-imports --no-cache # reads the sources

docs: $(VENV)/has-docs
	$(BIN)/sphinx-build -q -W --keep-going docs docs/_build

figures: $(VENV)/has-test
	SHAPEHAZ_KEEP_FIGURES=1 $(BIN)/pytest -q docs tests/docs
	$(BIN)/python tools/draw_figures.py

bench: $(VENV)/has-peers
	$(BIN)/python -m benchmarks.speed $(PARTS)

bench-check: $(VENV)/has-bench
	$(BIN)/asv check --environment existing
	export HOME=$$(mktemp -d) && $(BIN)/asv machine --yes >/dev/null && $(BIN)/asv run --quick \
	  --environment existing --dry-run --show-stderr --bench 'time_(likelihood|fit)\(.*, 100\)'

reproduce: $(VENV)/has-plot $(VENV)/has-peers
	$(BIN)/python -m benchmarks.reproduce

wheel: $(VENV)/has-release
	tools/check_release.sh

$(VENV)/has-%: $(VENV)/ready
	$(INSTALL) --editable '.[$*]'
	touch $@

$(VENV)/ready: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --upgrade pip wheel meson-python ninja 'Cython>=3.1'
	touch $@
