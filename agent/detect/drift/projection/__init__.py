"""Where a drift is heading: its fit, the time left and the risk."""
