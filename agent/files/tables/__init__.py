"""Tables: the header and the rows of data, streamed or held in memory."""
