PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint model

demo: .venv/installed
	$(BIN)/siteplume demo

test: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# About an hour and a half on two cores.
model: .venv/installed
	$(BIN)/pip install --quiet -e '.[deep]'
	$(BIN)/python -m siteplume.bundled.build build/model

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -e .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/pip install --quiet --disable-pip-version-check -e '.[dev,live,cluster]'
	touch $@
