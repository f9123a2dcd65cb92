"""A plan compiled into a few wide layers of arithmetic, for many parameter values at once.

Every number is a *node*: a row of one array, whose columns are the points in parameter space. The
entries of tables are held by their logs, so that none overflows and a product is a sum.
"""
