PYTHON ?= python3
BIN := .venv/bin
# One more than the cores, because the tests of real processes spend much of their time waiting.
WORKERS ?= $(shell expr $$(getconf _NPROCESSORS_ONLN) + 1)
export OPENBLAS_NUM_THREADS := 1
unexport PYTHONDONTWRITEBYTECODE # or each process that a test starts would compile all of lumen again

.PHONY: demo test lint bench clean

demo: .venv/with-base
	$(BIN)/lumen demo $(ARGS)

test: .venv/with-test
	$(BIN)/pytest -q -n $(WORKERS) --dist worksteal $(ARGS)

lint: .venv/with-test .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/with-bench
	$(BIN)/python -m benchmarks $(ARGS)

clean:
	rm -rf .venv dist

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/with-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e '.$(if $(filter base,$*),,[$*])'
	@touch $@
