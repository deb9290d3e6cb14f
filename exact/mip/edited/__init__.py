"""All that serves only models which users have edited: to read their rows exactly, and to solve with them."""
