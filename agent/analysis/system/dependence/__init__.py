"""Cold standby and common causes, reduced to independent lives for a system without repair."""
