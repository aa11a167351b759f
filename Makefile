PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv-lowest
CORE_TESTS ?= tests/engine tests/boundary tests/daemon tests/released
# One more than the cores, because the tests of real processes spend much of their time waiting.
WORKERS ?= $(shell expr $$(getconf _NPROCESSORS_ONLN) + 1)
export OPENBLAS_NUM_THREADS := 1
unexport PYTHONDONTWRITEBYTECODE # or each process that a test starts would compile all of lumen again

.PHONY: demo test test-lowest test-kernel lint bench clean

demo: .venv/with-base
	$(BIN)/lumen demo $(ARGS)

test: .venv/with-test
	$(BIN)/pytest -q -n $(WORKERS) --dist worksteal $(ARGS)

test-lowest: $(LOWEST)/with-test
	$(LOWEST)/bin/pytest -q -n $(WORKERS) --dist worksteal $(CORE_TESTS) $(ARGS)

# As root, with ../shared/rigs/vm. KERNELS=6.12 and PARTS=handheld choose one of each. VM_DIR is where the guest is kept.
test-kernel: .venv/with-test
	$(BIN)/python -m tests.kernel $(addprefix --kernel=,$(KERNELS)) $(addprefix --part=,$(PARTS)) $(ARGS)

lint: .venv/with-test .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/with-bench
	$(BIN)/python -m benchmarks $(ARGS)

clean:
	rm -rf .venv $(LOWEST) build dist *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/with-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e '.$(if $(filter base,$*),,[$*])'
	@touch $@

$(LOWEST)/with-test: pyproject.toml tests/lowest.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -m tests.lowest > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet --disable-pip-version-check -c $(LOWEST)/constraints.txt -e '.[test]'
	@touch $@
