"""The start of a session, and the user's settings, which may differ from folder to folder."""

import asyncio
from contextlib import suppress

from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcException

from sgcl_lsp.protocol.client import OPTIONS
from sgcl_lsp.runtime import processes
from sgcl_lsp.workspace.document import Document
from sgcl_lsp.workspace.server import Server
from sgcl_lsp.workspace.settings import Settings, read_settings


def register(server: Server) -> None:
    initial = Settings()  # from `initializationOptions`, for the keys that later messages omit
    pushed: object = None  # for a client that then answers with nothing
    complained: set[str] = set()

    def read(section: object) -> Settings:
        settings, complaints = read_settings(section, initial, OPTIONS)
        for complaint in complaints:
            if complaint not in complained:
                complained.add(complaint)
                server.show(lsp.MessageType.Warning, complaint)
        return settings

    def adopt(document: Document, settings: Settings) -> None:
        if settings != document.draft.settings and not document.is_closed:
            document.update(document.draft._replace(settings=settings))

    async def fetch(documents: list[Document], earlier: asyncio.Task[None] | None) -> None:
        scopes = [None, *(document.draft.uri for document in documents)]
        wanted = lsp.ConfigurationParams([lsp.ConfigurationItem(each, "sgcl") for each in scopes])
        with suppress(JsonRpcException):
            sections = await server.request(lsp.WORKSPACE_CONFIGURATION, wanted)
            if earlier:
                await earlier
            general, *own = sections or [None]
            server.settings = read(general or pushed)
            for document, section in zip(documents, own, strict=False):
                adopt(document, read(section) if section else server.settings)

    def ask(*documents: Document) -> None:
        if server.client.configuration:
            asking = fetch(list(documents), server.fetching_settings)
            server.fetching_settings = server.tasks.start(asking)

    def initialize(params: lsp.InitializeParams) -> None:
        nonlocal initial
        server.settings = initial = read(params.initialization_options)
        if params.process_id is not None and params.process_id > 0:
            processes.exit_after(params.process_id)
        server.pool.warm_up()

    @server.handles(lsp.INITIALIZED)
    def initialized(params: lsp.InitializedParams) -> None:
        if server.client.registers_configuration:
            method = lsp.WORKSPACE_DID_CHANGE_CONFIGURATION
            wanted = lsp.Registration("sgcl.settings", method, {"section": "sgcl"})
            server.prompt(lsp.CLIENT_REGISTER_CAPABILITY, lsp.RegistrationParams([wanted]))
        ask()

    @server.handles(lsp.WORKSPACE_DID_CHANGE_CONFIGURATION)
    def changed(params: lsp.DidChangeConfigurationParams) -> None:
        nonlocal pushed
        if params.settings != pushed or params.settings is None:
            complained.clear()
        pushed = params.settings
        if not server.client.configuration:
            server.settings = read(pushed)
            for document in server.documents.values():
                adopt(document, server.settings)
        ask(*server.documents.values())

    server.on_initialize.append(initialize)
    server.on_open.append(ask)
