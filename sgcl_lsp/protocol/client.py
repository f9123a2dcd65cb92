"""What the client says that it supports."""

from collections.abc import Collection, Mapping
from typing import Any

from lsprotocol import types as lsp

from sgcl_lsp.protocol.text import ENCODINGS

OPTIONS = ("statusNotifications",)  # the keys of `initializationOptions` that are no settings
_FIRST_KINDS = range(1, 19)


class Client:
    def __init__(self, params: lsp.InitializeParams) -> None:
        def stated(path: str) -> Any:
            value: Any = params.capabilities
            for name in path.split("."):
                value = getattr(value, name, None)
            return value

        def has(path: str) -> bool:
            return bool(stated(path))

        def lists(path: str, member: object) -> bool:
            return member in (stated(path) or ())

        options = params.initialization_options
        self.status_notifications = (
            isinstance(options, Mapping) and options.get("statusNotifications") is True
        )
        offered = stated("general.position_encodings") or ()
        self.encoding: str = next((each for each in offered if each in ENCODINGS), "utf-16")
        self.progress = has("window.work_done_progress")
        self.asks_questions = has("window.show_message")
        self.applies_edits = has("workspace.apply_edit")
        self.configuration = has("workspace.configuration")
        self.registers_configuration = has(
            "workspace.did_change_configuration.dynamic_registration"
        )
        self.versioned_edits = has("workspace.workspace_edit.document_changes")
        self.creates_files = lists(
            "workspace.workspace_edit.resource_operations", lsp.ResourceOperationKind.Create
        )
        self.refreshes_lenses = has("workspace.code_lens.refresh_support")
        self.refreshes_tokens = has("workspace.semantic_tokens.refresh_support")
        self.refreshes_hints = has("workspace.inlay_hint.refresh_support")

        diagnostics = "text_document.publish_diagnostics"
        self.related_information = has(f"{diagnostics}.related_information")
        self.code_descriptions = has(f"{diagnostics}.code_description_support")
        self.greys_out = lists(
            f"{diagnostics}.tag_support.value_set", lsp.DiagnosticTag.Unnecessary
        )

        markdown = lsp.MarkupKind.Markdown
        item = "text_document.completion.completion_item"
        signature = "text_document.signature_help.signature_information"
        self.hover_markdown = lists("text_document.hover.content_format", markdown)
        self.completion_markdown = lists(f"{item}.documentation_format", markdown)
        self.snippets = has(f"{item}.snippet_support")
        self.parameter_offsets = has(f"{signature}.parameter_information.label_offset_support")

        self.action_literals = has("text_document.code_action.code_action_literal_support")
        self.preferred_actions = has("text_document.code_action.is_preferred_support")
        self.nested_symbols = has(
            "text_document.document_symbol.hierarchical_document_symbol_support"
        )
        self.folding_limit: int | None = stated("text_document.folding_range.range_limit")
        # A client that lists no kinds knows only those of the protocol's first version.
        self.item_kinds: Collection[int] = (
            stated("text_document.completion.completion_item_kind.value_set") or _FIRST_KINDS
        )
        self.symbol_kinds: Collection[int] = (
            stated("text_document.document_symbol.symbol_kind.value_set") or _FIRST_KINDS
        )
