"""One rule for each kind of step: it turns the table after the step into the table before it."""
