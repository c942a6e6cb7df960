"""A configuration in words that a support agent could read to a customer.

Each kind of table has a dictionary here, from its keys to their words. A test fails for any key
that has none.
"""
