"""One module for each feature. Each has a `register` that puts its handlers on the server."""

from sgcl_lsp.features import (
    actions,
    commands,
    completion,
    configuration,
    diagnostics,
    folding,
    formatting,
    hints,
    hover,
    lens,
    navigation,
    panel,
    progress,
    rename,
    signatures,
    status,
    symbols,
    sync,
    tokens,
)
from sgcl_lsp.server import Server

_FEATURES = (
    *(configuration, sync, diagnostics, status, lens, hints, progress, commands, panel, actions),
    *(hover, completion, signatures, navigation, rename, symbols, folding, tokens, formatting),
)


def create_server(version: str) -> Server:
    server = Server(version)
    for feature in _FEATURES:
        feature.register(server)
    return server
