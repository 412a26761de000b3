# Every target sets up what it needs. `make help` lists them.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
RUNTIME := $(VENV)/.runtime
TOOLS := $(VENV)/.tools
# Two at a time, as many tests wait on a broker or a clock. A file's tests share their fixtures, and stay together.
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadfile
BUILT_FROM := pyproject.toml $(shell find libs -name "*.pyx" -o -name "*.pxi")
RELEASED_PROTOS := deploy/released-protos.binpb

.DEFAULT_GOAL := help
.NOTPARALLEL:
.PHONY: help demo up down live test test-quick chaos fuzz bench lint format protos release-protos

help: ## list these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  make %-15s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

demo: $(RUNTIME) ## run every index on a simulated market, into ./demo/
	$(BIN)/indexledger demo

up: $(RUNTIME) ## start Kafka, Redis and the five services, and keep them running (needs Java 17 and Maven)
	@$(BIN)/python -m deploy.stack up

down: $(RUNTIME) ## stop them; their state stays
	@$(BIN)/python -m deploy.stack down

live: up ## play a simulated session through the stack; follow it with `indexledger watch`
	$(BIN)/indexledger live play --store kafka://127.0.0.1:$(or $(INDEXLEDGER_KAFKA_PORT),9092)$(addprefix /,$(INDEXLEDGER_KAFKA_NAMESPACE))

test: $(TOOLS) ## run every test; pass options to pytest in ARGS
	@$(BIN)/python -m compileall -q libs services deploy # the tests start many processes
	$(PYTEST) $(ARGS)

test-quick: $(TOOLS) ## run the tests that are not slow and need no broker
	$(PYTEST) -m "not kafka and not slow" $(ARGS)

chaos: $(TOOLS) ## run the stack under faults from a seed (needs Java 17 and Maven); pass options in ARGS
	$(BIN)/python -m tests.faults.chaos $(ARGS)

fuzz: $(TOOLS) ## fuzz the parsers from a seed; pass options in ARGS
	$(BIN)/python -m tests.fuzz $(ARGS)

bench: $(TOOLS) ## run the benchmarks; pass options in ARGS
	$(BIN)/python -m benchmarks $(ARGS)

lint: $(TOOLS) ## check style, types, imports and protos
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/buf lint
	$(BIN)/buf breaking --against $(RELEASED_PROTOS)
	$(BIN)/python scripts/generate_protos.py --check

format: $(TOOLS) ## fix what ruff can fix
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

protos: $(TOOLS) ## generate the Python code of protos/
	$(BIN)/python scripts/generate_protos.py

release-protos: $(TOOLS) ## at a release: record the protos that later versions must not break
	$(BIN)/buf build --exclude-source-info --output $(RELEASED_PROTOS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv $(VENV)

$(RUNTIME): $(BUILT_FROM) | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(TOOLS): $(BUILT_FROM) | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $(RUNTIME) $@
