"""The engine of a solve. `pipeline` runs it, `plans` lists its steps, and `warm_start` holds the path to the MIP."""
