"""Connecting, subscribing and publishing, for every process that talks to the broker."""
