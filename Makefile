PYTHON ?= python3

VENV := .venv
BIN := $(VENV)/bin
WORKERS ?= 2

# Test workers already fill the cores, and more threads only slow them down.
export OPENBLAS_NUM_THREADS ?= 1
# The tests start dozens of processes, and each would otherwise compile all that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint chromium screenshots constraints

demo: $(VENV)/.installed
	$(BIN)/pulsecamp demo $(ARGS)

test: $(VENV)/.installed-dev
	$(MAKE) --jobs 2 lint chromium
	$(BIN)/pytest --numprocesses $(WORKERS) --dist worksteal $(ARGS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

chromium: $(VENV)/.installed-dev
	$(BIN)/python tools/chromium.py

screenshots: chromium
	$(BIN)/python -m tests.journey.screenshots docs/images

constraints:
	$(PYTHON) -m venv --clear $(VENV)/newest
	$(VENV)/newest/bin/pip install --quiet --no-compile --editable ".[dev]"
	(head -n 1 constraints.txt; $(VENV)/newest/bin/pip freeze --exclude-editable) > $(VENV)/pins
	mv $(VENV)/pins constraints.txt
	rm -r $(VENV)/newest

$(VENV)/.installed: pyproject.toml constraints.txt
	$(PYTHON) tools/environment.py $(VENV) ".[readers]"
	touch $@

# Compiling every module of every tool takes longer than installing them, and few are ever used.
$(VENV)/.installed-dev: pyproject.toml constraints.txt
	$(PYTHON) tools/environment.py $(VENV) ".[dev]" --no-compile
	touch $@ $(VENV)/.installed
