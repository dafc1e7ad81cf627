"""`web`: the state of sites from the broker, and their history from the store."""
