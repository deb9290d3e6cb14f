"""Items in order of choice."""
