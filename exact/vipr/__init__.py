"""Turn a certificate into a proof in VIPR 1.0, the format of exact SCIP, which a checker of others can read.

A VIPR file holds an integer program, a solution, and rows that are each derived from earlier ones.

    requirements  says which constraints can be exported, and what they ask
    model         is the integer program, whose rows are listed once they are used
    derivation    checks and writes the derived rows
    lemmas        finds the derivation of a row on a few variables
    patterns      derives the cutting planes, and reads a proof without ties
    shapes        derives the rows of the constraints
    few_ties      derives those that limit the ties of an order with many buckets
    pairs         closes what is left on each pair by its three states
    leaves        derives a contradiction from one leaf's multipliers
    trees         follows a part's branches
    export        adds up the parts, and writes the file
"""
