"""Carriers' servers: where a feed's files are, how to reach them, and which of them to take.

Only the `fetch` function imports `sftp` and `ftps`, whose libraries are slow to load.
"""
