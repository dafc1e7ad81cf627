"""The `drift` detector and its parts. `detector.py` shows how they fit together."""
