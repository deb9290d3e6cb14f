"""How the work is shared between the bound and the order."""

import itertools
import math
import threading

import numpy as np
import pytest
from samples import hard_instance

import obop
from obop.exact.bounds import Bounds
from obop.hybrid.engine.schedule import Schedule, StageTask
from obop.problem.problem import Problem
from obop.runtime.clock import Clock
from obop.runtime.workers import Workers


class CountingImprover:
    """It takes all the work that it is given, and lowers the value by `gain` for each unit."""

    def __init__(self, bounds, gain=0.0):
        self.bounds, self.gain, self.work, self.first = bounds, gain, 0.0, bounds.upper

    def prepare(self):
        return True

    def advance(self, work, _):
        self.work += work

    def report(self):
        self.bounds.upper = self.first - self.gain * self.work


@pytest.fixture
def bounds():
    bounds = Bounds(Problem.of(hard_instance(200)), Clock())
    bounds.offer(np.zeros(200))
    return bounds


def rising(bounds, share):
    """Ten units of work, which close that share of the gap."""
    step = share * (bounds.upper - bounds.lower) / 1000
    for _ in range(1000):
        bounds.raise_to(bounds.lower + step)
        yield 0.01


@pytest.mark.parametrize(
    "bound_share, order_gain, least, most", [(0.9, 0, 0.5, 5), (0.001, 0, 25, 34), (0.3, 50, 15, 34)], ids=str
)
def test_work_goes_to_the_side_that_gains(bounds, bound_share, order_gain, least, most):
    improver = CountingImprover(bounds, order_gain)
    Schedule(bounds, Workers(2), [StageTask("cuts", rising(bounds, bound_share))], improver).run()
    assert least < improver.work < most


def test_a_delayed_task_takes_over_from_one_that_goes_on(bounds):
    def finish():
        bounds.raise_to(bounds.upper)
        yield 1.0

    endless = StageTask("branching", itertools.repeat(0.01))
    Schedule(bounds, Workers(), [StageTask("subsets", finish(), delay=2.0), endless], None).run()
    assert bounds.closed and bounds.bound_by == "subsets"


def test_a_fault_in_a_stage_stops_the_improver_too(bounds):
    improver, stopped = CountingImprover(bounds), threading.Event()
    improver.advance = lambda _, stop: stop.wait(30) and stopped.set()

    def failing():
        threading.Event().wait(0.7)
        yield 1 / 0

    with pytest.raises(ZeroDivisionError):
        Schedule(bounds, Workers(2), [StageTask("mip", failing(), math.inf)], improver).run()
    assert stopped.wait(10)


def test_a_solve_goes_on_improving_the_order_while_a_gap_remains():
    result = obop.solve(hard_instance(120), obop.Strict(), time_limit=3)
    assert result.status == "feasible" and result.found_by == "evolution"
    assert result.objective < result.heuristic_objective
