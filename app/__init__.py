"""A local page over the public API: drop a file, point at its columns, get tiers."""
