"""Storing an account: its books, its lines' reports on their way to it, and its lease."""
