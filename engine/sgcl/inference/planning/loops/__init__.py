"""Rules for loops with no bound on their passes. Each plans one pass, and sums its powers."""
