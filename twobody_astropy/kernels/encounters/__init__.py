"""The least distance between conics, Lambert's problem, and the search for close approaches.

The MOID and Lambert's problem each have formulas without branches, which `formulas` runs on
either back end, and a NumPy driver that decides where they are evaluated next.
"""
