"""What every layer shares: inputs, events, the alarm life cycle, errors, durations and stamps."""
