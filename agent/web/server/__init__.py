"""Serving pages safely: the address, the logins, and the checks on each request."""
