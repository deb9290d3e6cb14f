PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SOURCES := $(shell find api app cli exact formats heuristics hybrid problem runtime -name '*.py' -o -name '*.json' -o -name '*.md' -o -path 'app/*' ! -path '*__pycache__*' | sort)
# A strict editable install links each file, so it is redone when the list of files changes.
STAMP := $(VENV)/installed-$(shell echo $(SOURCES) | cksum | cut -d' ' -f1)
INSTALL := PYTHONWARNINGS=ignore $(BIN)/python -m pip install --quiet --config-settings editable_mode=strict --editable

.PHONY: demo app install dev solvers test lint

demo: install
	$(BIN)/obop solve examples/lunch.txt

app: $(STAMP)-app
	$(BIN)/obop app

install: $(STAMP)
dev: $(STAMP)-dev
solvers: $(STAMP)-solvers

# Many tests start a process, and each would compile all sources again if it could keep no bytecode.
test: dev
	PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest -n 2

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p obop

$(VENV)/created:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --upgrade pip
	touch $@

$(STAMP): $(VENV)/created pyproject.toml
	rm -f $(VENV)/installed-*
	$(INSTALL) .
	touch $@

$(STAMP)-app: $(VENV)/created pyproject.toml
	rm -f $(VENV)/installed-*
	$(INSTALL) ".[app]"
	touch $@ $(STAMP)

$(STAMP)-solvers: $(STAMP)-dev
	$(INSTALL) ".[solvers]"
	touch $@

$(STAMP)-dev: $(VENV)/created pyproject.toml
	rm -f $(VENV)/installed-*
	$(INSTALL) ".[dev]"
	touch $@ $(STAMP) $(STAMP)-app
