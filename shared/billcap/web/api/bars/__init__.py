"""Routes for staff who apply bars by hand."""
