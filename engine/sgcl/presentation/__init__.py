"""Results and diagnostics as JSON, text and pictures."""
