"""Encke's method by Chebyshev-Picard iteration, in au and days.

Over one segment of time a body follows its osculating conic, plus a small departure. The
departure's acceleration is found at all nodes at once and integrated twice by a constant matrix,
and this is iterated until it converges. The same series gives the state between the nodes.

The formulas in `forces`, `segment` and `variations` are run by NumPy and compiled by numba from
the same source. `nodes` has the few operations that each back end implements separately.
"""
