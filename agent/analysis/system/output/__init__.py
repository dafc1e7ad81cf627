"""A study as tables for the terminal, and as a report."""
