"""From one written statement or condition to core statements."""
