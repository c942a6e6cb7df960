"""A deck's prefixes: how each cell is read, and which readings the operator should check."""
