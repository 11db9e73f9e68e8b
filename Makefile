PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

LAYERS := flight hal native package sim tools
C_WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wstrict-prototypes -Werror

.PHONY: run test lint bench bench-tiny reference setup check-install clean FORCE
.PRECIOUS: $(VENV)/has-%

run: setup
	$(BIN)/gyrostat run

# Three workers keep two cores busy, since the serial tests mostly wait.
test: $(VENV)/has-test
	$(BIN)/pytest -n 3 --dist worksteal

# Timed benchmarks have the machine to themselves. GYROSTAT_BENCH=full runs the counts that docs/figures.md quotes.
bench: $(VENV)/has-bench
	$(BIN)/pytest tests/benchmarks -m "not timed" -n 3 --dist worksteal -raP; untimed=$$?; \
	  $(BIN)/pytest tests/benchmarks -m timed -s && exit $$untimed

bench-tiny: $(VENV)/has-bench
	GYROSTAT_BENCH=tiny $(BIN)/pytest tests/benchmarks -n 3 --dist worksteal --benchmark-disable

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy docs/reference.py
	$(BIN)/lint-imports
	find native examples -name '*.c' | \
	  xargs -n 1 -P 2 $(CC) -std=c99 -O2 $(C_WARNINGS) -Inative -Inative/steering -o /dev/null -c

reference: $(VENV)/has-test
	$(BIN)/python -m gyrostat.native.stubs
	$(BIN)/python docs/reference.py
	PYTHONPATH=tests $(BIN)/python -m support.surface

setup: $(VENV)/has-package

check-install:
	PYTHON=$(PYTHON) sh .ci/check-install

clean:
	rm -rf $(VENV) build dist *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# The editable install links each file, so it is redone when one is added or removed, or when any C changes.
$(VENV)/files: FORCE | $(BIN)/python
	@find $(LAYERS) -type f ! -name '*.pyc' ! -name '*.so' | sort > $@.new
	@cmp -s $@.new $@ && rm $@.new || mv $@.new $@

INPUTS := $(VENV)/files pyproject.toml setup.py native/build.py native/sources.py $(shell find native -name '*.[ch]')
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --config-settings editable_mode=strict --editable

$(VENV)/has-package: $(INPUTS)
	@echo "Installing Gyrostat in $(VENV) and compiling its C core..."
	@$(INSTALL) .
	@touch $@

# The stem is an extra, or several with commas between them.
$(VENV)/has-%: $(INPUTS)
	@echo "Installing Gyrostat with its $* tools in $(VENV)..."
	@$(INSTALL) '.[$*]'
	@for extra in $* package test $$(echo $* | tr , ' '); do touch $(VENV)/has-$$extra; done
