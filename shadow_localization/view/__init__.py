"""What to draw, for markers and for pictures."""
