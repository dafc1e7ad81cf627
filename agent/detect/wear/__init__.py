"""The `wear` kind: a forecast from a fleet's histories, by Pugachev's canonical expansion."""
