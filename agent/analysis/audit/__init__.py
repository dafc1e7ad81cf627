"""Did this equipment get worse, and when? A change-point test on a finished failure log."""
