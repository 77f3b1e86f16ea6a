"""Interpreting tables: which column holds what, in which unit and time scale."""
