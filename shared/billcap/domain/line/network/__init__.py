"""What became of a line's bars: whether they were applied, and whether they held."""
