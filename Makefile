# Each target sets up .venv first. Name an interpreter with PYTHON=..., and pass ARGS=... along.
VENV ?= .venv
BIN := $(VENV)/bin
CANDIDATES := python3 python3.13 python3.12 python3.11 python3.14 python
PYTHON ?= $(shell for name in $(CANDIDATES); do \
	$$name -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null \
	&& echo $$name && break; done)
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
PYTEST := $(BIN)/python -m pytest -q -rsfE -n 2 --dist worksteal
# These run processes against the wall clock and mostly wait, so no heavy test runs beside them.
REAL_TIME_TESTS := tests/cli tests/client tests/service tests/observers tests/docs \
	tests/bridge/live tests/bridge/foreign tests/plant_sim/test_cli.py tests/plant_sim/test_live.py

.PHONY: demo docs test lint test-long test-containers clean

demo: $(VENV)/.demo
	$(BIN)/fslp-rt demo $(ARGS)

# The tests start many processes. Under PYTHONDONTWRITEBYTECODE, each would compile the source anew.
test: $(VENV)/.dev
	$(BIN)/python -m compileall -q fslp_rt plant_sim
ifdef ARGS
	$(BIN)/python -m pytest $(ARGS)
else
	$(PYTEST) -m 'not long' $(addprefix --ignore=,$(REAL_TIME_TESTS))
	$(PYTEST) -m 'not long' $(REAL_TIME_TESTS)
endif

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The manual, as a site in build/site. A broken link fails it.
docs: $(VENV)/.docs
	$(BIN)/mkdocs build

# Slow variants, tests that need a server or a compile of their own, and a short run of each campaign.
test-long: $(VENV)/.dev
	$(PYTEST) -m long $(addprefix --ignore=,$(REAL_TIME_TESTS))
	$(PYTEST) -m long $(REAL_TIME_TESTS)
	$(BIN)/python -m benchmarks campaign --scenes 40
	$(BIN)/python -m benchmarks restarts --moves 24
	$(BIN)/python -m benchmarks flaws --drawn --moves 24
	$(BIN)/python -m benchmarks failures --drawn --moves 28
	$(BIN)/python -m benchmarks false_trips --drawn --moves 24
	$(BIN)/python -m benchmarks standing --cranes 12
	$(BIN)/python -m benchmarks lifts --moves 8
	$(BIN)/python -m benchmarks no_sensor --moves 8
	$(BIN)/python -m benchmarks working_day --moves 12
	$(BIN)/python -m benchmarks flaws --gantry --moves 8
	$(BIN)/python -m benchmarks failures --gantry --moves 16
	$(BIN)/python -m benchmarks flaws --tower --moves 8
	$(BIN)/python -m benchmarks failures --tower --moves 16

test-containers:
	bash docker/test.sh

clean:
	rm -rf $(VENV) build dist *.egg-info .hypothesis .mypy_cache .pytest_cache .ruff_cache

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "Python 3.11 or later is needed; none was found." >&2; exit 2; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.demo: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) -e '.[plot]'
	@touch $@

$(VENV)/.docs: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) -e '.[docs]'
	@touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) -e '.[dev]'
	@touch $@
