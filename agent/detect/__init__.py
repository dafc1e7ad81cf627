"""The detectors. Nothing here reads a clock: time is an argument, in Unix seconds."""
