"""The MIP solvers, and how each is handed a Pyomo model.

table          says for each family how it takes a time limit, threads, a seed and a zero gap
choice         is the solver that a user has asked for, with its options and its log
backend        is what a run returns, whichever way it was made
embedded       runs a solver through its Python package, on a thread that can be watched and stopped
session        is what it needs of such a package: `highs`, `gurobi`, `cplex`, `xpress` and `scip` each have one
matrix         turns the model into the arrays that those take
through_pyomo  runs any other solver that Pyomo knows, in a process of its own
"""
