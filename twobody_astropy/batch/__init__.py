"""Computations too large for memory: blocks, folders of parts, resuming and Dask."""
