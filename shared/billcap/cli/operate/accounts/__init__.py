"""`billcap accounts`, and the laying out of accounts for a person."""
