"""Questions beyond the optimum, each answered by further solves or searches."""
