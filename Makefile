PYTHON ?= python3
INVFRAME_DATA ?= ../shared
BIN := .venv/bin
PYTEST := $(BIN)/pytest --numprocesses auto --dist worksteal --quiet
PIP_INSTALL := -m pip install --quiet --constraint constraints.txt --editable

.PHONY: demo install test test-slow test-all test-lowest validate lint docs figures site bench

demo: install
	$(BIN)/invframe run

install: .venv/.installed

.venv/.installed: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python $(PIP_INSTALL) '.[cluster,sweep,dev]'
	touch $@

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test: lint
	$(PYTEST) -m 'not (slow or validation or exhaustive)'

test-slow: install
	$(PYTEST) -m 'slow and not (validation or exhaustive)'

# The acceptance cases are made first unless INVFRAME_DATA holds them. That needs Deepwave, which lives with the peers.
validate: install $(if $(wildcard $(INVFRAME_DATA)/cases),,runs/cases/.made)
	rm -f runs/scores.txt
	INVFRAME_SCORES=$(CURDIR)/runs/scores.txt $(PYTEST) -m 'validation and not exhaustive'
	sort runs/scores.txt

runs/cases/.made: | .venv-bench/.installed
	.venv-bench/bin/python tests/cases/tools/make_all.py runs/cases
	touch $@

test-all: lint
	$(PYTEST)

# Each dependency at the lowest version that pyproject.toml allows, in an environment of its own.
test-lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	sed -n '/^dependencies/,/^]/s/^ *"\([^">]*\)>=\([0-9.]*\).*/\1==\2/p' pyproject.toml > .venv-lowest/lowest.txt
	.venv-lowest/bin/python -m pip install --quiet --requirement .venv-lowest/lowest.txt --editable .
	cd .venv-lowest && bin/invframe run && bin/invframe run recipe=taup

docs: install
	$(BIN)/python -m invframe.recipe.reference > docs/reference.md

figures: install
	$(BIN)/python docs/tools/draw.py

site: install
	$(BIN)/mkdocs build --strict

# The peers live apart: PyLops imports torch and devito whenever it finds them, which slows every start.
.venv-bench/.installed: pyproject.toml constraints.txt
	test -x .venv-bench/bin/python || $(PYTHON) -m venv .venv-bench
	.venv-bench/bin/python $(PIP_INSTALL) '.[bench]'
	touch $@

# `make bench WORKLOADS='gradient_vti --avx2'` runs some, and merges them into runs/bench.json.
bench: .venv-bench/.installed
	.venv-bench/bin/python benchmarks/gradient.py $(WORKLOADS)
