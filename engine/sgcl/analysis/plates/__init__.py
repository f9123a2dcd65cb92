"""Checks the body of a loop over data once for all its passes, and makes it a plate.

The loop's variable is bound to a *column*, which stands for its value in every pass. The ordinary
checker then follows the body, and takes a column for a parameter with a known range. Whatever it
cannot do so is evaluated for each pass, and becomes a column too. Where it needs one value for a
whole statement, the passes are split by that value. If a pass may have a fault, all are written
out, so that each diagnostic is the one that they would give.
"""
