"""The work list: bars and lifts for staff to apply by hand, and bars that did not hold."""
