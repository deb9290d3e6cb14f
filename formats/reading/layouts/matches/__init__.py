"""One match a row."""
