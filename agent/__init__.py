"""A condition monitor for radio navigation aids."""

__version__ = "0.1.0"
