"""Continuity of service: the mean time between outages, against a requirement."""
