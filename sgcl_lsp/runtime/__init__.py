"""Tasks, streams and processes: what the server and its workers need of Python and the system."""
