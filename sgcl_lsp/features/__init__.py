"""One module for each feature. Each has a `register` that puts its handlers on the server."""

from sgcl_lsp.features.charts import panel
from sgcl_lsp.features.editing import (
    completion,
    folding,
    formatting,
    navigation,
    rename,
    signatures,
    symbols,
    tokens,
)
from sgcl_lsp.features.hovers import hover
from sgcl_lsp.features.inference import commands, hints, lens, progress, status
from sgcl_lsp.features.problems import actions, diagnostics
from sgcl_lsp.features.session import configuration, files, sync
from sgcl_lsp.features.starting import offers
from sgcl_lsp.workspace.server import Server

_FEATURES = (
    *(configuration, files, sync, hints, diagnostics, actions),
    *(status, lens, progress, commands, panel, offers),
    *(hover, completion, signatures, navigation, rename, symbols, folding, tokens, formatting),
)


def create_server(version: str) -> Server:
    server = Server(version)
    for feature in _FEATURES:
        feature.register(server)
    return server
