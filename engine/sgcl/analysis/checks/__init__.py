"""One module for each restriction of the language, with its messages and its quick fixes."""
