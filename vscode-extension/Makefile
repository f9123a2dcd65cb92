PYTHON ?= python3

BIN := node_modules/.bin
MODULES := node_modules/.installed
VENV := .cache/venv
VSCODE := .cache/vscode
PIP := $(VENV)/bin/python -m pip --quiet --disable-pip-version-check
NODE_TEST := node --enable-source-maps --test --test-reporter=spec

.PHONY: vsix check test format bundle test-bundles browser server

vsix: bundle $(VENV)/.installed
	rm -rf dist/server
	$(PIP) wheel --no-deps --wheel-dir dist/server ..
	$(BIN)/vsce package --no-dependencies --allow-missing-repository --skip-license --out sgcl.vsix

check: test-bundles
	$(BIN)/tsc -p .
	$(BIN)/tsc -p webview
	$(BIN)/tsc -p test
	$(BIN)/eslint --max-warnings 0
	$(BIN)/prettier --ignore-path ../.gitignore --log-level warn --check .
	$(NODE_TEST) build/test/unit/*.test.js

test: server test-bundles browser $(VSCODE)/.installed
	rm -rf build/screenshots
	PYTHON="$(PYTHON)" $(NODE_TEST) --test-concurrency=1 build/test/browser/*.test.js build/test/e2e/*.test.js

# For the tests that do not set up a server themselves. Its version does not change with its code.
server: vsix
	$(PIP) install dist/server/*.whl
	$(PIP) install --force-reinstall --no-deps dist/server/*.whl

format: $(MODULES)
	$(BIN)/prettier --ignore-path ../.gitignore --log-level warn --write .

bundle: $(MODULES)
	node scripts/bundle.mjs

test-bundles: $(MODULES)
	rm -rf build/test
	$(BIN)/esbuild 'test/**/*.test.ts' --bundle --platform=node --packages=external --sourcemap \
		--log-level=warning --outbase=test --outdir=build/test

browser:
	scripts/install-system-packages.sh

$(MODULES): package-lock.json
	npm ci --no-audit --no-fund
	touch $@

$(VENV)/.installed:
	$(PYTHON) -m venv $(VENV)
	touch $@

$(VSCODE)/.installed: scripts/install-vscode.sh | browser
	scripts/install-vscode.sh $(VSCODE)
	touch $@
