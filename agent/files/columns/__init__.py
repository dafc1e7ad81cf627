"""Whole columns of numbers and times, whose conventions are inferred from all their cells."""
