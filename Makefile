PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

SEEDS ?= 200

.PHONY: install demo demo-calls test test-slow lint format openapi simulate bench deploy-check

install: $(VENV)/installed  ## Create .venv with Billcap and its development tools

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python --editable '.[dev]'
	touch $@

demo: install  ## Play a month on the local stack
	$(BIN)/billcap demo

demo-calls: install  ## Watch a real SIP proxy refuse and cut calls at a cap
	$(BIN)/python -m tests.integrations.kamailio.show

test: install
	$(BIN)/pytest --quiet --numprocesses auto --dist worksteal -m "not slow"

test-slow: install  ## What `make test` leaves out: browsers, real servers and fuzzing
	$(BIN)/pytest --quiet --numprocesses auto --dist worksteal -m slow

simulate: install  ## Run the stack under seeded faults
	$(BIN)/python -m tests.simulation --seeds $(SEEDS)

bench: install  ## Measure cost and speed against their targets
	$(BIN)/python -m tests.benchmarks

deploy-check: install  ## Build with SAM, deploy to a second emulator on loopback, and upgrade the release
	$(BIN)/python -m infra.deploy_check

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/cfn-lint template.yaml

format: install
	$(BIN)/ruff check --fix --quiet .
	$(BIN)/ruff format --quiet .

openapi: install  ## Write docs/openapi.json again from the code
	$(BIN)/python -m billcap.web.api.openapi > docs/openapi.json
