PYTHON ?= python3
PREFIX ?= /usr/local
SYSCONFDIR ?= /etc
VENV := .venv
BIN := $(VENV)/bin
BUILD_INPUTS := pyproject.toml setup.py $(wildcard resilienced/kernel/*.py resilienced/kernel/*.pxd)
TESTS := -q -n auto --maxprocesses 4 --ignore tests/installed --ignore tests/lab \
	--ignore tests/netbox/test_real_netbox.py
LOWEST := build/lowest

.PHONY: run build test test-quick test-lowest test-lab test-install test-netbox lint bench soak schemas install clean

run: build
	$(BIN)/resilienced run --config config/resilienced.yaml $(ARGS)

build: $(VENV)/.built

test: $(VENV)/.extra-test $(VENV)/.extra-snmp build
	$(BIN)/pytest $(TESTS) $(ARGS)

# For the edit loop. tests/conftest.py says what it leaves out.
test-quick: $(VENV)/.extra-test $(VENV)/.extra-snmp build
	$(BIN)/pytest $(TESTS) --quick -rfE $(ARGS)

# The quick tests and those of HTTP calls and traps, with each dependency at the lowest version declared.
test-lowest: build
	$(PYTHON) -m venv --clear $(LOWEST)
	$(BIN)/python -c 'import tomllib; project = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
		extras = project["optional-dependencies"]; print(*project["dependencies"], *extras["snmp"], *extras["test"], sep="\n")' \
		| sed 's/>=/==/' > $(LOWEST)/requirements.txt
	$(LOWEST)/bin/pip install --quiet --requirement $(LOWEST)/requirements.txt
	PYTHONPATH="$(CURDIR)" $(LOWEST)/bin/pytest $(TESTS) --quick -rfE
	PYTHONPATH="$(CURDIR)" $(LOWEST)/bin/pytest $(TESTS) tests/support/test_http_client.py \
		tests/sources/test_snmp.py::test_every_version_of_trap_and_inform

# Slow: real FRR routers in network namespaces, which needs root.
test-lab: $(VENV)/.extra-test $(VENV)/.extra-snmp build
	$(BIN)/pytest -q tests/lab $(ARGS)

# Slow: it builds every kind of package, and runs the unit under a real systemd, which needs root.
test-install: $(VENV)/.extra-test
	$(BIN)/pytest -q tests/installed $(ARGS)

# Slow, and outside CI: a real NetBox, which needs Python 3.12, postgresql, redis-server and libpq-dev.
test-netbox: $(VENV)/.extra-test build
	$(BIN)/pytest -q tests/netbox/test_real_netbox.py --timeout 1800 $(ARGS)

soak: $(VENV)/.extra-test $(VENV)/.extra-snmp
	$(BIN)/python tests/soak.py $(ARGS)

schemas: build
	$(BIN)/python schemas/generate.py

install:
	PYTHON="$(PYTHON)" DESTDIR="$(DESTDIR)" PREFIX="$(PREFIX)" SYSCONFDIR="$(SYSCONFDIR)" systemd/install.sh

lint: $(VENV)/.extra-lint $(VENV)/.extra-snmp build
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.extra-bench build
	$(BIN)/python -m benchmarks $(ARGS)

clean:
	rm -rf $(VENV) build dist *.egg-info resilienced/kernel/*.so

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit("Python 3.11 or later is needed; run make PYTHON=python3.11" \
		if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(VENV)

# A module that failed to compile must not be left in its old form.
$(VENV)/.built: $(BUILD_INPUTS) | $(BIN)/pip
	@echo "Installing dependencies and compiling the kernel; this takes a minute."
	@rm -f resilienced/kernel/*.so
	$(BIN)/pip install --quiet --editable .
	@touch $@

# Installs an extra's packages alone, since naming the project would compile it again.
$(VENV)/.extra-%: pyproject.toml | $(VENV)/.built
	$(BIN)/python -c 'import tomllib; extras = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
		print(*extras["optional-dependencies"]["$*"], sep="\n")' > $@.txt
	$(BIN)/pip install --quiet --requirement $@.txt
	@touch $@
