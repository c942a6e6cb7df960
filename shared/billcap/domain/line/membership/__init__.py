"""A line's side of an account: what it is told, and what it reports."""
