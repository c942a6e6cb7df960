"""What each column of a deck is, from the operator's word, its heading and its cells."""
