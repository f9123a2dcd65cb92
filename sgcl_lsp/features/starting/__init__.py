"""Starting models for the common designs, written from the columns of a data file."""
