"""What customers owe: each one's balances and statements, and the runs that bill them all."""
