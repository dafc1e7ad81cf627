"""Failure logs, and the operating times between their failures."""
