# Each target does its own set-up: Debian's packages, then a virtual environment in .venv.

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

SUMO_LIBRARIES := libgl1 libx11-6 libxext6 libxrender1 libatomic1 libexpat1
TEST_PROGRAMS := chromium xvfb

.PHONY: demo test test-versions lint docs installed-tree check-install sumo-libraries test-programs

demo: sumo-libraries $(VENV)/.product
	$(BIN)/sodta-sumo run demo --seeds 1 --days 10 --out results/demo --overwrite

test: sumo-libraries test-programs $(VENV)/.dev
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(PYTEST_FLAGS)

# SETS is any of oldest and newest. SHORT=1 runs only a few of the end-to-end tests.
SETS ?= oldest newest
test-versions: sumo-libraries $(BIN)/python
	$(BIN)/python .ci/check_versions.py $(if $(SHORT),--short) $(SETS)

lint: installed-tree
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	cd build/installed && "$(abspath $(BIN))/mypy" --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache -p sodta_sumo
	cd build/installed && "$(abspath $(BIN))/lint-imports" ../../pyproject.toml --no-cache

docs: installed-tree
	$(BIN)/mkdocs build --strict

# mypy, import-linter and mkdocstrings do not follow setuptools' package-dir, so they read an installed tree.
installed-tree: $(VENV)/.dev
	rm -rf build
	$(INSTALL) --no-deps --target build/installed .

# FROM is any of wheel, sdist and git.
FROM ?= wheel
check-install: sumo-libraries $(VENV)/.dev
	$(BIN)/python .ci/check_install.py $(FROM)

sumo-libraries:
	@sh .ci/debian-packages $(SUMO_LIBRARIES)

test-programs:
	@sh .ci/debian-packages $(TEST_PROGRAMS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.11")'
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || sh .ci/debian-packages python3-venv
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[dev]'
	@touch $@ $(VENV)/.product
