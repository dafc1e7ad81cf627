"""The `drift` kind: a regression F-test in sliding windows, and the time left to a limit."""
