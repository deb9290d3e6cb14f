"""The course of one solve: the plan of its stages, their schedule, and the heuristics beside them."""
