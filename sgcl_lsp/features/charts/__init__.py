"""The request `sgcl/posterior`, which docs/protocol.md describes."""
