"""The `failure_rate` kind: Page's CUSUM on the times between failures."""
