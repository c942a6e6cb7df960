"""Routes for accounts. Their events and statements are with the lines'."""
