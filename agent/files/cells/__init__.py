"""The text of one cell, parsed as a number, a date or a column name."""
