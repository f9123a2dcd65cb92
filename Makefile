PYTHON ?= python3
# For `make bench`, both optional: a checkout of Genfer, and a folder of further groups of models.
GENFER ?=
CASES ?=

BIN := .venv/bin
NEOVIM := .cache/neovim
EDITORS := .cache/editors
LOWEST := .cache/lowest
BUILT_FROM := pyproject.toml $(wildcard engine/sgcl/estimation/circuits/kernel/*.[ch])

# Without cached bytecode, every command that a test or a benchmark starts compiles the package.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-lowest neovim editors lint bench vsix test-vscode

run: .venv/.installed
	$(BIN)/sgcl fit examples/site-effects.sgcl

test: .venv/.installed-dev $(if $(shell command -v micromamba),neovim editors)
	$(BIN)/pytest --numprocesses auto --dist loadfile

# With the oldest version of each dependency that pyproject.toml allows, and with no compiler.
test-lowest: .venv/.installed-dev
	$(BIN)/python -m venv --clear $(LOWEST)
	$(BIN)/python tests/install/lowest.py > $(LOWEST)/constraints.txt
	CC=false $(LOWEST)/bin/python -m pip install --quiet --disable-pip-version-check \
		--constraint $(LOWEST)/constraints.txt '.[plot]'
	$(LOWEST)/bin/python tests/install/run_examples.py

neovim: $(NEOVIM)/bin/nvim

editors: $(EDITORS)/bin/hx

lint: .venv/.installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[bench]'
	$(BIN)/python -m benchmarks.engine $(if $(GENFER),--genfer "$(GENFER)") $(if $(CASES),--cases "$(CASES)")
	$(BIN)/python -m benchmarks.server

vsix:
	$(MAKE) -C vscode-extension vsix PYTHON="$(PYTHON)"

test-vscode:
	$(MAKE) -C vscode-extension check test PYTHON="$(PYTHON)"

# Debian 12's Neovim is too old for inlay hints.
$(NEOVIM)/bin/nvim:
	micromamba create --quiet --yes --prefix "$(CURDIR)/$(NEOVIM)" --override-channels --channel conda-forge nvim=0.11

$(EDITORS)/bin/hx:
	micromamba create --quiet --yes --prefix "$(CURDIR)/$(EDITORS)" --override-channels --channel conda-forge helix=25.07 emacs=30.2 tmux

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "sgcl-lsp needs Python 3.11 or newer. Name one with PYTHON=..." >&2; exit 1; }
	$(PYTHON) -m venv .venv

.venv/.installed: $(BUILT_FROM) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/.installed-dev: $(BUILT_FROM) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@ .venv/.installed
