"""Inputs, commands and the time in; events and one transaction out. It knows no network."""
