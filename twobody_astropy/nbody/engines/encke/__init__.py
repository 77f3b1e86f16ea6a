"""The package's own integrator, around the formulas of `kernels.encke`.

`planets` tabulates the perturbing bodies, `march` chooses each body's segments, and `paths` stores
them and evaluates them at any date.
"""
