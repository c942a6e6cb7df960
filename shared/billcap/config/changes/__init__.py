"""What differs between two configurations, by what each setting means and not by its position."""
