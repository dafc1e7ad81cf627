"""One description of a report, written as HTML or Word."""
