"""Upper bounds: greedy, local and evolutionary search."""
