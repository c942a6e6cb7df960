"""What a use would cost, and the re-rating of a whole tariff."""
