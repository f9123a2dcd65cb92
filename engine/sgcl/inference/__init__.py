"""Core program to posteriors."""
