"""The `wear` detector, and the fleet model that it shares with `forecast`."""
