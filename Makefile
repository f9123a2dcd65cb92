PYTHON ?= python3
# The folder of benchmark and acceptance models, and a Genfer binary to time beside ours.
CASES ?= ../shared/cases
GENFER ?=

BIN := .venv/bin
NEOVIM := .cache/neovim

.PHONY: run test neovim lint bench vsix test-vscode

run: .venv/.installed
	$(BIN)/sgcl run examples/population.sgcl --all

test: .venv/.installed-dev $(if $(shell command -v micromamba),neovim)
	$(BIN)/pytest

neovim: $(NEOVIM)/bin/nvim

lint: .venv/.installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.installed
	$(BIN)/python -m benchmarks.engine "$(CASES)" $(if $(GENFER),--genfer "$(GENFER)")
	$(BIN)/python -m benchmarks.server "$(CASES)"

vsix:
	$(MAKE) -C vscode-extension vsix PYTHON="$(PYTHON)"

test-vscode:
	$(MAKE) -C vscode-extension check test PYTHON="$(PYTHON)"

# Debian 12's Neovim is too old for inlay hints.
$(NEOVIM)/bin/nvim:
	micromamba create --quiet --yes --prefix "$(CURDIR)/$(NEOVIM)" --override-channels --channel conda-forge nvim=0.11

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "sgcl-lsp needs Python 3.11 or newer. Name one with PYTHON=..." >&2; exit 1; }
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@ .venv/.installed
