"""Find lines, accounts and a line's rejected records, and index what an earlier release stored."""
