"""Offline calibration: the synthesis tables, and baselines from healthy history."""
