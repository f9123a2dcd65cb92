"""From source text to a result: the one path that the command line, Python and the server share."""
