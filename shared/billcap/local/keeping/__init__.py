"""`billcap serve --data`: what a local stack holds, kept in a folder and put back from it."""
