"""Solves that take a chosen route through the stages."""

from obop.hybrid.engine.settings import Settings
from obop.hybrid.engine.stages import ALL_STAGES
from obop.hybrid.extras import Extras, solve_problem
from obop.problem.problem import Problem
from obop.runtime.clock import Clock

# It leaves small problems to the stages that large ones rely on.
NO_SUBSETS = ALL_STAGES.without("subsets")


def solve_by(selection, instance, constraints=(), start=None, **extras):
    return solve_problem(
        Problem.of(instance, constraints), Settings(), Clock(), Extras(**extras), start=start, selection=selection
    )
