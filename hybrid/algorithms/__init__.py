"""Algorithms as users give them: one of ours with its parameters, a function, or a program.

algorithm   is what all three kinds share, and ours
functions   runs a user's function
programs    runs a program in any language
calls       reads the text `name(key=value)`
choice      turns what a user gives into one of the kinds
identity    tells whether a user's algorithm is the one that made a logged run
running     holds the public `run_heuristic` and `toolbox`
"""
