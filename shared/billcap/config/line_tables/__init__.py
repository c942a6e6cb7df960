"""A list of lines as a spreadsheet holds it: a column for each key, and lists within cells."""
