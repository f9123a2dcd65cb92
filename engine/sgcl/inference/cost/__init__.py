"""What a run will cost, and the limits that it must keep."""
