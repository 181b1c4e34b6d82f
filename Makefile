PYTHON ?= python3
BIN := .venv/bin

# Or every start of daqd would compile it anew, which costs time and memory.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo servers test test-bounds test-install test-brightwind lint soak bench

demo: .venv/.installed
	$(if $(filter office,$(ARGS)),@PATH=$$PATH:/usr/sbin command -v mosquitto >/dev/null || scripts/debian-install mosquitto || true)
	$(BIN)/daqd demo $(ARGS)

servers: | $(BIN)/pip
	@scripts/debian-install --for-programs tests/support/programs.txt || echo "Tests that need them will skip."
	@test -d .venv/node_modules/aedes || npm install --silent --no-audit --no-fund --prefix .venv aedes@0.51.3 \
		|| echo "Tests that need aedes will skip."

test-bounds: servers
	scripts/test-bounds

# More workers than cores, because many tests wait on a server or a port.
test: .venv/.installed-test servers
	$(BIN)/pytest -n $$(($$(nproc) + 2)) --dist worksteal $(ARGS)

test-install: .venv/.installed-test
	$(BIN)/pytest -n 2 tests/install/clean_environments.py $(ARGS)

# brightwind is large and holds pandas back, so it gets an environment of its own.
test-brightwind: | $(BIN)/pip
	$(PYTHON) -m venv .venv/brightwind
	.venv/brightwind/bin/pip install --quiet --disable-pip-version-check --editable . \
		brightwind==2.7.0 hypothesis pytest pytest-asyncio pytest-timeout
	.venv/brightwind/bin/pytest tests/writers/with_brightwind.py $(ARGS)

soak: .venv/.installed-test
	@scripts/debian-install --for-programs tests/support/programs.txt || true
	$(BIN)/python -m tests.soak $(ARGS)

bench: .venv/.installed-bench
	@scripts/debian-install --for-programs tests/support/programs.txt || true
	$(BIN)/python -m benchmarks $(ARGS)

lint: .venv/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "daqd needs Python 3.11 or later: make PYTHON=...")' \
		|| { ! command -v $(PYTHON) >/dev/null && scripts/debian-install python3; }
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || scripts/debian-install python3-venv
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

# The package with one of its extras.
.venv/.installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@ .venv/.installed
