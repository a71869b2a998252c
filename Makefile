# `make demo` and `make test` need only Python 3.11 or newer, make and a C++ compiler. They install into .venv.

VENV := .venv
BIN := $(VENV)/bin
PYTHON ?= $(shell for python in python3 python3.14 python3.13 python3.12 python3.11 python; do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$python && break; done)
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
COMPILED := pyproject.toml CMakeLists.txt $(wildcard cmake/*) $(shell find */native -type f)

.PHONY: demo test install clean

demo: install
	$(BIN)/pclient search examples/family.sto --db examples/proteins.fasta --server '' --evalue 1e-3

test: $(VENV)/.test-tools
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4

install: $(VENV)/.installed

clean:
	rm -rf $(VENV) build dist

$(BIN)/python:
	@test -n "$(PYTHON)" || { echo "pseqdb needs Python 3.11 or newer: make PYTHON=/path/to/python" >&2; exit 1; }
	$(PYTHON) -m venv $(VENV) || { rm -rf $(VENV); exit 1; }

$(VENV)/.installed: $(COMPILED) | $(BIN)/python
	@echo "Installing pseqdb and compiling its kernels. This takes a few minutes, once."
	$(PIP) install --editable .
	@$(BIN)/python -m compileall -qq common proto align profiles index server client
	@touch $@

# pseqdb is there by now, so naming it adds the extra's packages without compiling again.
$(VENV)/.test-tools: $(VENV)/.installed
	$(PIP) install 'pseqdb[test]'
	@touch $@
