PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint model

demo: .venv/installed
	$(BIN)/siteplume demo

test: .venv/installed-dev
	$(BIN)/pytest -n 3 --dist loadfile  # on two cores: the tests of cameras mostly wait

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# make model PHOTOS=folder. About four hours on two cores; run it again to go on after a stop.
model: .venv/installed
	$(BIN)/pip install --quiet -e '.[model]'
	$(BIN)/python -m siteplume.bundled.build "$(PHOTOS)" build/model

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -e .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/pip install --quiet --disable-pip-version-check -e '.[dev,live,cluster]'
	touch $@
