"""From the core program to steps: fused, split, given their supports and put in a good order."""
