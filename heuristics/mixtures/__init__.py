"""Heuristics for mixtures of orders, which give upper bounds on their distance.

A mixture is several orders with weights that add up to 1. An order's *sign* for a pair is 1, 0 or −1 for before, tied
and after, and the pair's *margin* is the voters' mean sign. Its *misfit* is the margin less the weighted sum of the
orders' signs. The *distance* to minimise is the sum of the pairs' absolute misfits.

`search` descends with the moves of `moves` and `weights`, and `breeding` serves the memetic algorithm.
"""
