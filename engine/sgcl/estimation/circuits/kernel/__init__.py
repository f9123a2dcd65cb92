"""The optional compiled kernel, which runs layers without numpy's cost for each call."""
