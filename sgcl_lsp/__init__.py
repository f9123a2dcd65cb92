"""The SGCL language server."""
