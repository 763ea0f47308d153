PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

.PHONY: setup test demo lock promises bench

setup: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml requirements-dev.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -r requirements-dev.txt
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	$(BIN)/python -m compileall -q nsproc
	touch $@

test: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest -n auto

demo: setup
	$(BIN)/nsproc demo demo

# Needs uv. Pins every development dependency, for all platforms and Python versions.
lock:
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 --no-header --no-annotate \
		--output-file requirements-dev.txt

# Records new public names, and a project of a new format, for the compatibility tests.
promises: setup
	$(BIN)/python tests/compatibility/record.py

# The peers get an environment of their own, so that nothing else can come to depend on them.
bench: setup
	$(BIN)/python benchmarks/history.py
	$(PYTHON) -m venv $(VENV)-peers
	$(VENV)-peers/bin/python -m pip install --quiet -c requirements-dev.txt -r benchmarks/peers.txt --editable .
	$(VENV)-peers/bin/python benchmarks/surface_waves.py
	$(VENV)-peers/bin/python benchmarks/line_statics.py
