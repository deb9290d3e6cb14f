"""Lower bounds by Lagrangian relaxation, with cutting planes and branching.

For valid inequalities Ax ≤ b, the *rows*, and any Lagrange multipliers y ≥ 0, the objective's constant − b · y plus
each pair's cheapest state under the reduced costs c + Aᵀy is a lower bound. The modules, from the top down:

    proof          runs the stages on each independent part of a problem
    lending        hands subtrees to other processes, and takes back what has grown from them
    state          is all that a proof has reached, for a checkpoint; `validation` checks a stored one
    tree           branches on one part
    branches       holds its nodes, and `leaves` what is known about each
    splits         chooses where it branches
    strict_tree    branches faster on a part that needs no ties, with the kernels of `strict_nodes`
    relaxation     raises the multipliers at one node
    rows/          holds the families of rows, each in a *pool* that separates and updates them
    pairs          lays out the variables in vectors

In the code, a row's multiplier is called its `weight`. A row is *active* if its multiplier is not 0. *Work* is counted
from the sizes of arrays, in seconds of a reference machine. It is never timed, so that a seed repeats a solve.
"""
