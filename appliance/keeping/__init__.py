"""Getting a night onto the card, away from the loop, whatever the card or the clock does."""
