"""A system's survival function from those of its elements, exactly or by Monte Carlo."""
