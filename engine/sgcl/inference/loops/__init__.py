"""The linear algebra of loops, in any arithmetic. It knows nothing of programs or tables."""
