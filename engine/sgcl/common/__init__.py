"""What every layer may use: diagnostics, limits and the wording of messages."""
