"""Reliability of a system, from its structure and what is known of its elements."""
