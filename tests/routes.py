"""Solves that take a chosen route through the stages."""

from obop.hybrid.engine.settings import Settings
from obop.hybrid.engine.stages import ALL_STAGES
from obop.hybrid.extras import Extras, solve_problem
from obop.problem.problem import Problem
from obop.runtime.clock import Clock

# It leaves small problems to the stages that large ones rely on.
NO_SUBSETS = ALL_STAGES.without("subsets")
# It leaves them to the tree.
BRANCHING = ALL_STAGES.only("heuristic", "dual", "rows", "branching")


def solve_by(selection, instance, constraints=(), start=None, *, stop=None, course=None, **extras):
    """`course` holds further keywords of `solve_problem`, such as a checkpoint."""
    problem = Problem.of(instance, constraints)
    clock = Clock(None, stop)
    with clock.catching_interrupts():
        return solve_problem(
            problem, Settings(), clock, Extras(**extras), start=start, selection=selection, **(course or {})
        )
