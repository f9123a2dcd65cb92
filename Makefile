PYTHON ?= python3
# For `make bench`, both optional: a checkout of Genfer, and a folder of further groups of models.
GENFER ?=
CASES ?=

BIN := .venv/bin
NEOVIM := .cache/neovim
EDITORS := .cache/editors
BUILT_FROM := pyproject.toml $(wildcard engine/sgcl/estimation/circuits/kernel/*.[ch])

.PHONY: run test neovim editors lint bench vsix test-vscode

run: .venv/.installed
	$(BIN)/sgcl fit examples/abundance.sgcl

test: .venv/.installed-dev $(if $(shell command -v micromamba),neovim editors)
	$(BIN)/pytest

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
