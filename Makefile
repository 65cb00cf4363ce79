# Every target sets up .venv and builds the kernels first. docs/development.md describes them.

PYTHON ?= python3
BIN := .venv/bin
SOURCES := pyproject.toml setup.py $(wildcard cy_kernels/*.pyx cy_kernels/*.pxd cy_kernels/simd/*)
DEV := .venv/installed-dev
# The tests' packages include the demo's.
DEMO := $(if $(wildcard $(DEV)),$(DEV),.venv/installed-demo)

.PHONY: demo test lint test-arm test-sanitize test-v4l2 test-install bench bench-arm accuracy programmes calibrations markers viewers memory soak fleet clean

# The shell expands these two, so that any file name stays one word.
export CLIP SERVE
demo: $(DEMO)
	@$(BIN)/vqhost demo $${CLIP:+--clip "$$CLIP"} $${SERVE:+--serve}

test: $(DEV)
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

lint: $(DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

test-arm test-sanitize test-v4l2 test-install: $(DEV)
	scripts/$@

bench: $(DEV)
	$(BIN)/python -m benchmarks.speed

bench-arm: $(DEV)
	$(BIN)/python -m benchmarks.arm

accuracy programmes memory soak calibrations markers viewers fleet: $(DEV)
	$(BIN)/python -m benchmarks.$@

clean:
	rm -rf .venv build dist *.egg-info cy_kernels/*.so

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit("vqprobe needs Python 3.11 or later: make PYTHON=..." if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv

.venv/installed-%: $(SOURCES) | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@
