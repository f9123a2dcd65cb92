"""The start of a session, and the user's settings."""

from contextlib import suppress

from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcException

from sgcl_lsp.protocol.client import Client
from sgcl_lsp.runtime import processes
from sgcl_lsp.workspace.server import Server
from sgcl_lsp.workspace.settings import Settings, read_settings


def register(server: Server) -> None:
    initial = Settings()  # from `initializationOptions`, for the keys that later messages omit
    complained: list[str] = []

    def adopt(section: object) -> None:
        settings, complaints = read_settings(section, initial)
        for complaint in complaints:
            if complaint not in complained:
                server.show(lsp.MessageType.Warning, complaint)
        complained[:] = complaints
        if settings != server.settings:
            server.settings = settings
            for document in server.documents.values():
                document.update(document.draft._replace(settings=settings))

    async def pull(otherwise: object = None) -> None:
        wanted = lsp.ConfigurationParams([lsp.ConfigurationItem(section="sgcl")])
        with suppress(JsonRpcException):
            sections = await server.workspace_configuration_async(wanted)
            adopt((sections and sections[0]) or otherwise)

    @server.feature(lsp.INITIALIZE)
    def initialize(params: lsp.InitializeParams) -> None:
        nonlocal initial
        server.client = Client(params)
        adopt(params.initialization_options)
        initial = server.settings
        if params.process_id is not None and params.process_id > 0:
            processes.exit_after(params.process_id)
        server.pool.warm_up()

    @server.feature(lsp.INITIALIZED)
    def initialized(params: lsp.InitializedParams) -> None:
        if server.client.registers_configuration:
            method = lsp.WORKSPACE_DID_CHANGE_CONFIGURATION
            wanted = lsp.Registration("sgcl.settings", method, {"section": "sgcl"})
            server.client_register_capability(lsp.RegistrationParams([wanted]))
        if server.client.configuration:
            server.fetching_settings = server.tasks.start(pull())

    @server.feature(lsp.WORKSPACE_DID_CHANGE_CONFIGURATION)
    def changed(params: lsp.DidChangeConfigurationParams) -> None:
        is_ours = isinstance(params.settings, dict) and "sgcl" in params.settings
        if is_ours or not server.client.configuration:
            adopt(params.settings)
        if server.client.configuration:
            server.fetching_settings = server.tasks.start(pull(params.settings))
