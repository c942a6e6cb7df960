"""Copy carriers' files from their servers to the inbox, and say how that is going."""
