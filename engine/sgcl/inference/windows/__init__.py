"""The window route: sums over the values of each count that its posterior can reach.

`networks` turns a part of a program into factors over *axes*, one for each count that is drawn.
`sweeps` sums their product over given windows, forwards and backwards. The modules here place the
windows, and read figures from them.
"""
