"""Prices at work: what a call would cost, a configuration awaiting approval, and re-rating."""
