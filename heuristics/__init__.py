"""Heuristics, which find good orders and so give upper bounds: greedy, local and evolutionary search.

A heuristic is a function of a `Search`, to which it offers orders until the budget ends. To read them in sequence:

- `search` holds the state of a run and the costs that all heuristics minimise, and `labels` edits an order.
- `local` and `strict` descend to a local optimum, with ties and without. `greedy` constructs first orders.
- `iterated` is iterated local search, with the perturbations of `mutation`.
- `constrained` does the same under rules on buckets and linear rows. It uses `constrained_moves`, `penalty`,
  `prices` and `weaving`.
- `memetic` is the memetic algorithm, with the operators of `breeding`. `evolution` has two simpler algorithms.
- `catalogue` lists the heuristics by name, and `mixtures` searches for several orders at once.
"""
