"""File formats: from the bytes of a text file or workbook to rows of text cells."""
