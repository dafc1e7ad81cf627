"""The long run of a system whose elements are repaired: its availability and its outages."""
