"""Starting a run or a fit, and showing its cost, its progress and its results."""
