"""Rate decks, from the files that suppliers send. `reader.py` puts the steps together."""
