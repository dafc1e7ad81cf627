"""Taking out of a reading what other signals, such as a temperature, explain."""
