"""How to talk to an editor: messages, capabilities, URIs, positions and markup."""
