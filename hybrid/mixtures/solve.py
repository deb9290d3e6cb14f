"""The entry point for mixtures: one order, then two, and so on, each starting from the last."""

from collections.abc import Callable
from typing import Any

from ...exact.bounds import Bounds
from ...exact.mixtures.bounds import SLACK, MixtureBounds
from ...problem.instance import Instance
from ...problem.mixtures import Mixture, distance_of, margins_of
from ...problem.objective import PAPERS_MAJORITY, Objective, objective_of
from ...problem.problem import Problem
from ...runtime.clock import Clock
from ...runtime.errors import InputError, whole_number
from ...runtime.workers import Workers
from .. import pipeline
from ..facts import Progress
from ..settings import Settings
from ..solve import ProgressLog
from ..workspace import Workspace
from .camps import Nearest, disagreements, nearest_voters
from .course import Course
from .facts import Step
from .result import MixtureResult

DEFAULT_SECONDS = 60  # most mixtures of three orders and 30 items would never be proven
MOST_ORDERS = 20
_ONE_ORDER_SHARE, _FEWER_ORDERS_SHARE = 0.15, 0.25  # of the time limit
_ROUNDS_FOR_ONE_ORDER, _WORK_FOR_FEWER_ORDERS = 30, 0.6
_SECONDS_FOR_VOTERS = 2  # past the limit


def mixture(
    instance: Instance,
    orders: int | None = None,
    constraints: Any = (),
    *,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    engine: str = "auto",
    start: Any = None,
    progress: Callable[[Progress], None] | None = None,
    smooth: Any = None,
    objective: Any = "obop",
    majority: Any = None,
) -> MixtureResult:
    """Find the weighted mixture of at most `orders` bucket orders that is nearest to the pair order matrix.

    Parameters
    ----------
    orders
        From 1 to 20; by default as many as `start` has. One order gives what `solve` does.
    time_limit
        In seconds; by default 60 for two or more orders, and `math.inf` for none. At the limit, or on Ctrl-C, the
        best mixture and bound so far are returned.
    engine
        `auto`, or `mip` to go from the heuristic straight to the MIP.
    start
        A mixture to value and improve, in any form that `Mixture.of` takes.
    seed, threads, progress, smooth
        As in `solve`.
    constraints, objective, majority
        They do not apply to mixtures, and only their defaults are accepted.
    """
    clock = Clock(time_limit)
    with clock.catching_interrupts():
        _refuse_what_does_not_apply(instance, constraints, objective, majority)
        settings, problem = Settings.of(seed, threads, engine), Problem.of(instance, (), objective, None, smooth)
        given = None if start is None else Mixture.of(start, instance.names)
        count = _order_count(orders, given)
        if time_limit is None and count > 1:
            clock.limit = DEFAULT_SECONDS
        return _Ladder(problem, count, given, settings, clock, ProgressLog(progress)).climb()


def _refuse_what_does_not_apply(instance: Any, constraints: Any, objective: Any, majority: Any) -> None:
    if not isinstance(instance, Instance):
        raise InputError(f"a mixture needs an Instance, from obop.read or obop.Instance, not {type(instance).__name__}")
    if constraints:
        raise InputError("constraints do not apply to a mixture of orders; leave them out, or use solve for one order")
    asked = objective_of(objective, majority)
    if not isinstance(asked, Objective) or asked.kind != "obop" or asked.majority != PAPERS_MAJORITY:
        raise InputError(
            "other objectives and --majority do not apply to a mixture of orders, which is fitted by the paper's "
            "distance; leave them out, or use solve for one order"
        )


def _order_count(orders: int | None, given: Mixture | None) -> int:
    if orders is None and given is None:
        raise InputError("say how many orders to mix, as in --orders 2")
    count = whole_number(len(given or ()) if orders is None else orders, 1, "the number of orders (--orders)")
    if count > MOST_ORDERS:
        raise InputError(f"a mixture can have at most {MOST_ORDERS} orders, not {count}")
    if given is not None and len(given) > count:
        raise InputError(f"the start has {len(given)} different orders, but --orders allows {count}")
    return count


class _Ladder:
    """Each number of orders has bounds of its own. `bounds`, for the last, takes over what the others find."""

    def __init__(
        self, problem: Problem, count: int, given: Mixture | None, settings: Settings, clock: Clock, log: ProgressLog
    ) -> None:
        assert problem.estimate is not None
        self.problem, self.given, self.settings, self.log = problem, given, settings, log
        self.bounds = MixtureBounds(margins_of(problem.estimate), problem.instance.names, count, clock, log)
        self.workers = Workers(settings.threads)
        self.heuristic_objective: float | None = None
        self._steps: list[Step] = []

    def climb(self) -> MixtureResult:
        bounds = self.bounds
        if bounds.orders == 1:
            self._solve_one_order()
            return self._result()
        if self.given is not None:
            self.heuristic_objective = distance_of(bounds.margins, self.given.orders, self.given.weights)
            with bounds.stage("start"):
                bounds.keep(self.given, self.heuristic_objective)
        with bounds.within_memory():
            with bounds.stage("one order"):
                best = self._find_one_order()
            for count in range(2, bounds.orders):
                with bounds.stage("fewer orders"):
                    best = self._find_fewer_orders(count, best)
            self._find_all_orders()
        return self._result()

    def _solve_one_order(self) -> None:
        bounds, start = self.bounds, None if self.given is None else self.given.orders[0]
        space = Workspace(Bounds(self.problem, bounds.clock, self.log), self.settings, self.workers)
        pipeline.run(space, start)
        bounds.take_over(space.bounds)
        self.heuristic_objective = space.heuristic_objective

    def _find_one_order(self) -> MixtureBounds:
        """With bounded work, as its proof is not what was asked for."""
        clock = self.bounds.clock.within(_ONE_ORDER_SHARE * self.bounds.clock.remaining)
        settings = Settings(self.settings.seed, self.settings.threads)
        space, rung = Workspace(Bounds(self.problem, clock), settings, self.workers), self._new_rung(1, clock)
        with space.bounds.within_memory():
            space.find_incumbent()
            pipeline.bound_pairwise(space, _ROUNDS_FOR_ONE_ORDER)
        rung.take_over(space.bounds)
        return self._record(rung)

    def _find_fewer_orders(self, count: int, last: MixtureBounds) -> MixtureBounds:
        clock = self.bounds.clock
        rung = self._new_rung(count, clock.within(_FEWER_ORDERS_SHARE * clock.remaining / (self.bounds.orders - 2)))
        rung.keep(last.best, last.upper)
        rung.keep(self.bounds.best, self.bounds.upper)
        if not rung.finished and Course.is_affordable(rung):
            course = Course(rung, self.problem, self.settings.seed, self.workers)
            course.find_first()
            course.go_on(_WORK_FOR_FEWER_ORDERS)
        return self._record(rung)

    def _find_all_orders(self) -> None:
        bounds = self.bounds
        if bounds.finished or not Course.is_affordable(bounds):
            return
        course = Course(bounds, self.problem, self.settings.seed, self.workers)
        course.find_first(for_mip=self.settings.engine == "mip")
        if self.heuristic_objective is None:
            self.heuristic_objective = bounds.upper
        if self.settings.engine == "mip":
            course.solve_mip()
        else:
            course.prove()

    def _new_rung(self, count: int, clock: Clock) -> MixtureBounds:
        return MixtureBounds(self.bounds.margins, self.bounds.names, count, clock)

    def _record(self, rung: MixtureBounds) -> MixtureBounds:
        self._steps.append(Step(rung.orders, rung.upper, rung.closed))
        self.bounds.keep(rung.best, rung.upper)
        self.bounds.notices += rung.notices
        return rung

    def _all_steps(self) -> tuple[Step, ...]:
        """What was found or proven for many orders can also hold for fewer."""
        bounds, steps = self.bounds, []
        for count in range(1, bounds.orders + 1):
            earlier = self._steps[count - 1] if count <= len(self._steps) else None
            value = min([bounds.of_one_tier, *(step.objective for step in self._steps[:count])])
            if count >= len(bounds.best):
                value = bounds.upper
            steps.append(Step(count, value, bool(earlier and earlier.proven) or value - SLACK <= bounds.lower))
        return tuple(steps)

    def _nearest(self) -> Nearest | None:
        bounds, votes = self.bounds, self.problem.instance.votes
        if votes is None or votes.kind != "voters":
            return None
        nearest = nearest_voters(bounds.best, votes, Clock(bounds.clock.remaining + _SECONDS_FOR_VOTERS))
        if nearest is None:
            bounds.notices.append("There was no time to count the voters who are nearest to each order.")
        return nearest

    def _result(self) -> MixtureResult:
        bounds = self.bounds
        pairs, nearest = disagreements(bounds.best, bounds.margins), self._nearest()
        return MixtureResult(
            status="optimal" if bounds.closed else "feasible",
            mixture=bounds.best,
            objective=bounds.upper,
            lower_bound=bounds.proven,
            heuristic_objective=bounds.upper if self.heuristic_objective is None else self.heuristic_objective,
            seconds=bounds.clock.elapsed,
            names=bounds.names,
            orders=bounds.orders,
            objective_name=self.problem.costs.name,
            steps=self._all_steps(),
            disagreements=pairs,
            nearest=nearest,
            given=self.given,
            found_by=bounds.found_by,
            proved_by=bounds.bound_by if bounds.closed else None,
            stages=dict(bounds.seconds),
            history=tuple(self.log.history),
            interrupted=bounds.clock.interrupted,
            notices=tuple(dict.fromkeys(bounds.notices)),
        )
