"""What a healthy signal looks like, and the thresholds that follow from it."""
