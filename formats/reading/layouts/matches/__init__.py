"""Tables of matches: their two sides, and who won."""
