"""The figures of a system's life, their confidence intervals, and each element's importance."""
