"""History from a file, run through a detector and drawn."""
