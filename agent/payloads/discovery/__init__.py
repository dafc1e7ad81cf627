"""Working out, from overheard messages, the keys that would read them. `init` uses it."""
