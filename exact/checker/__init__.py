"""Checks a certificate in exact integer arithmetic. It uses no solver and none of the solving code.

To audit it, read the files in this sequence. The first four suffice for a problem without constraints.

    argument  the proof's four steps, and the branches and parts
    leaves    the bound at one leaf
    costs     the pairs' exact costs, and the grid of values
    document  the types of a certificate's values, and its two hashes
    shape     the number and the sizes of the buckets
    rows      the constraints' rows, with `places` for the limits of counts, and `linear` for linear constraints
    crowding  stronger rows for a limit on the buckets' size
"""
