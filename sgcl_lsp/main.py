"""The `sgcl-lsp` command."""

import argparse
import asyncio
import gc
import logging
import os
import sys
from importlib.metadata import version
from typing import NoReturn

from sgcl_lsp.runtime.stdio import claim_streams


def main() -> NoReturn:
    release = version("sgcl-lsp")
    parser = argparse.ArgumentParser(
        prog="sgcl-lsp",
        description="The language server for SGCL. An editor starts it, and talks to it on "
        "standard input and output. To run a model in a terminal, use `sgcl run`.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {release}")
    parser.add_argument("--stdio", action="store_true", help="the default and only transport")
    # VS Code's client library can add this; `initialize` gives the same number.
    parser.add_argument("--clientProcessId", help=argparse.SUPPRESS)
    parser.parse_args()

    source, sink = claim_streams()
    logging.basicConfig(level=logging.WARNING, format="sgcl-lsp: %(message)s")

    from sgcl_lsp.features import create_server  # slow to import, and `--version` has no need

    server = create_server(release)
    gc.freeze()  # or each collection would go through all of lsprotocol
    sys.setswitchinterval(0.001)  # a thread that computes then holds up no message for long
    try:
        status = asyncio.run(server.serve(source, sink))
    except KeyboardInterrupt:
        status = 130
    if sys.stderr:
        sys.stderr.flush()
    os._exit(status)  # an orderly exit would wait for the thread that is blocked on the input
