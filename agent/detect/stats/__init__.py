"""Statistics that stand apart from any detector's state: tests, tables and tail laws."""
