"""An account's limits and pools, decided from the totals that its lines report."""
