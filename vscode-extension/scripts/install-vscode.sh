#!/usr/bin/env bash
# Installs VS Code for the tests into the folder $1: code-server from npm, which works where
# VS Code's own download is out of reach, and the Node that it needs from conda-forge. Linux only.
set -euo pipefail

CODE_SERVER=code-server@4.139.1
NODE=nodejs=24

if [ "$(uname -s)" != Linux ] || ! command -v micromamba >/dev/null; then
  echo "The test in VS Code needs Linux, and micromamba on PATH." >&2
  exit 1
fi

mkdir -p "$1"
cd "$1"
rm -rf node code-server
micromamba create --quiet --yes --prefix "$PWD/node" --override-channels --channel conda-forge "$NODE"

archive=$(npm pack --silent "$CODE_SERVER")
mkdir code-server
tar -xzf "$archive" -C code-server --strip-components=1
rm "$archive"

export PATH="$PWD/node/bin:$PATH" npm_config_nodedir="$PWD/node"
for folder in . lib/vscode lib/vscode/extensions; do
  (cd "code-server/$folder" && npm install --omit=dev --ignore-scripts --no-audit --no-fund --loglevel=error)
done
cd code-server/lib/vscode
# This build of Node keeps libuv's headers beside its own folder of them.
CPATH="$npm_config_nodedir/include" npm rebuild @vscode/spdlog @vscode/native-watchdog
