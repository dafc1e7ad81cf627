"""YAML to validated specs; durations, rates and time stamps."""
