"""The families of valid inequalities, or *rows*, that the dual method relaxes.

    triangles, triangle_search       transitivity
    cuts, templates, inequalities    stronger cutting planes on four to nine items
    squares                          sums of squares, for large and noisy buckets
    crowding                         stronger forms of a limit on the buckets' size
    rule_rows                        the rows of constraints, which the other modules state and hold

Each family has a *pool* of rows with their Lagrange multipliers y. The pools share these methods, where they apply:

    refresh    drops the rows whose multiplier is 0, and separates rows that the current point violates
    sweep      gives each multiplier an ascent step, and updates the unprojected point `target` to match
    add_to     adds Aᵀy to a vector of costs, and returns b · y
    arrange    replaces the pool's multipliers, as when a node starts from its parent's
    load       sums for each variable the multipliers of its rows, which guides branching
"""
