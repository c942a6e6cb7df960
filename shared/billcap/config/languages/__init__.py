"""Customers' languages: those that ship in `data/languages/`, and an operator's own."""
