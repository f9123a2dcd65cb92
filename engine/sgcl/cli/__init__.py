"""The `sgcl` command."""
