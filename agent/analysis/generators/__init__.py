"""Random values that resemble a record, with no assumed distribution."""
