"""A grid as named columns: its header, and what its words and cells look like."""
