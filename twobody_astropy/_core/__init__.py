"""Shared by every layer: errors, units, times, extras, progress and the planetary ephemeris."""
