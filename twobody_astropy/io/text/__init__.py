"""Parsing files as people save them: compression, encodings, separators, angles and dates."""
